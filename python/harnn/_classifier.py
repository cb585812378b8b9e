"""The scikit-learn estimator."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._inputs import as_text, as_windows, channel_names, encode, names_of, require_shape
from ._model_file import StoredModel, from_bytes, to_bytes
from ._progress import Progress
from ._stream import Stream

FilePath = str | os.PathLike[str]
Units = str | Mapping[str, str]


class Classifier(ClassifierMixin, BaseEstimator):
    """A neural network that recognises activities in windows of sensor data.

    X is always [windows, time, channels], in the sensors' own units. The model scales it.

    Parameters
    ----------
    model
        "compact", "tiny", "deepconvlstm", or any other name that `harnn train --model` takes.
    epochs
        None takes the number in the model's recipe.
    random_state
        The seed of the weights, the shuffling and the augmentation.
    channels, rate, units
        As for `fit`. Give them here to have them in every fold of a cross-validation.
    options
        The tool's flags for the model and for training, with underscores, such as
        `{"learning_rate": 0.003, "dropout": 0.3}` or `{"recipe": "paper"}`.
    threads
        None takes the cores that this process may use, or its share of them under joblib.
    verbose
        Whether to show progress. None shows it in a terminal or a notebook.

    Attributes
    ----------
    classes_
        The labels, sorted. The columns of `predict_proba` are in this order.
    window_, channels_, rate_, units_
        The samples in a window, the channels' names, the rate in Hz, and the known units.
    history_
        The loss and the validation scores of each epoch, and which windows validated.
    """

    __metadata_request__fit = {"groups": True}

    def __init__(
        self,
        model: str = "compact",
        epochs: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
        *,
        channels: Sequence[str] | None = None,
        rate: float | None = None,
        units: Units | None = None,
        options: Mapping[str, object] | None = None,
        threads: int | None = None,
        verbose: bool | None = None,
    ) -> None:
        self.model = model
        self.epochs = epochs
        self.random_state = random_state
        self.channels = channels
        self.rate = rate
        self.units = units
        self.options = options
        self.threads = threads
        self.verbose = verbose

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        *,
        channels: Sequence[str] | None = None,
        rate: float | None = None,
        units: Units | None = None,
    ) -> Classifier:
        """Trains a new network. Ctrl-C stops it, and leaves this classifier as it was.

        Parameters
        ----------
        X
            The windows, [windows, time, channels].
        y
            Each window's label, of any type.
        groups
            Each window's subject. Whole subjects are then held out for validation.
        channels
            The channels' names. With names such as acc_x, acc_y and acc_z, the scaling and the
            random rotations treat a sensor's axes together, which usually scores better.
        rate
            The sampling rate in Hz. It is saved, so that the tool can resample other recordings.
        units
            The channels' units, as in `{"acc_*": "g"}`, where names and gravity do not show them.
        """
        windows = as_windows(X)
        # A loaded model may be fitted on other channels than its file's.
        renamed = channels is not None and list(channels) != self.channels
        others = renamed or len(self.channels or ()) not in (0, windows.shape[2])
        if not (others and isinstance(self.model, StoredModel)):
            channels, units = self.channels if channels is None else channels, units or self.units
        names = channel_names(windows, channels)
        labels, examples = make_examples(windows, y, groups)
        if len(labels) < 2:
            raise ValueError(f"y has only one class, {labels[0]}. A classifier needs at least two.")
        rate = self.rate if rate is None else rate
        if rate is not None and not 0 < rate <= 1e6:
            raise ValueError(f"rate must be above 0 and up to a million Hz, got {rate}.")
        prepared, notes = examples.prepare(
            names, None if rate is None else float(rate), as_text(units)
        )
        for note in notes:
            if note.startswith(("warning: ", "converted ")):
                warnings.warn(note.removeprefix("warning: "), stacklevel=2)
        self._train(prepared, labels, None, self.epochs, self.options)
        return self

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Returns each window's label. Warns if many windows are unlike the training data."""
        indices = self._predict(X)[0]
        return self._labels[indices]

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float32]:
        """Returns the probabilities [windows, classes], in the order of `classes_`."""
        probabilities = self._predict(X)[1]
        return probabilities[:, self._order]

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Returns the accuracy. Warns if the model was trained on some of these samples."""
        accuracy: float = super().score(X, y, sample_weight)
        # The `predict` of a subclass may take something else than windows.
        with suppress(ValueError):
            if leak := self._model.leak_warning(self._unlabelled(X)):
                warnings.warn(leak, stacklevel=2)
        return accuracy

    def unfamiliarity(self, X: ArrayLike) -> NDArray[np.float32]:
        """Returns how unlike the training data each window is. Above 1, its label means little."""
        if not self._fitted().describe()["knows_unfamiliar"]:
            raise ValueError(
                "This model holds no description of its training data; train it again."
            )
        return self._predict(X, warn=False)[2]

    def fine_tune(
        self,
        X: ArrayLike,
        y: ArrayLike,
        *,
        epochs: int | None = None,
        options: Mapping[str, object] | None = None,
    ) -> Classifier:
        """Returns a copy that is adapted to these windows, as `harnn train --from` does.

        One example of each class is enough, and y may have new classes.
        """
        labels, examples = self._examples(X, y)
        same_kind = labels.dtype.kind == self.classes_.dtype.kind
        both = np.concatenate([labels, self.classes_], dtype=None if same_kind else object)
        tuned: Classifier = clone(self)
        tuned._train(examples.for_model(self._model), both, self._model, epochs, options)
        return tuned

    def stream(
        self,
        *,
        step: int | None = None,
        smoothing: int = 1,
        threshold: float = 0,
        reject_unfamiliar: bool = False,
        units: Units | None = None,
    ) -> Stream:
        """Returns a stream that labels a live signal every `step` samples.

        It averages the probabilities of the last `smoothing` windows. The label is None below the
        confidence `threshold`, and with `reject_unfamiliar` for input unlike the training data.
        `units` are those of the samples, if they differ from the model's.
        """
        native = _native.Stream(
            self._fitted(), step or 0, smoothing, threshold, reject_unfamiliar, as_text(units)
        )
        return Stream(native, self._labels, self._order)

    def save(self, path: FilePath) -> None:
        """Writes the model file that `harnn.load`, the tool and C++ read."""
        self._fitted().save(path)

    def export_onnx(self, path: FilePath, *, fused_lstm: bool = False) -> None:
        """Writes an ONNX graph from "windows" to "probabilities", with the scaling inside.

        The graph's metadata lists the classes in the order of its output.
        """
        self._fitted().export_onnx(path, fused_lstm)
        if self._model.describe()["has_filters"]:
            warnings.warn("The graph takes filtered windows; see its metadata.", stacklevel=2)

    def export_c(
        self,
        folder: FilePath,
        name: str = "har",
        *,
        int8: bool = False,
        calibration: ArrayLike | None = None,
        test: tuple[ArrayLike, ArrayLike] | None = None,
        arduino: bool = False,
    ) -> dict[str, Any]:
        """Writes NAME.h and NAME.c for a microcontroller.

        `int8` quantises, and needs some training windows as `calibration`. Returns the files, and
        the flash and RAM that they take. With `test=(X, y)`, it also returns the accuracies.
        """
        if int8 != (calibration is not None):
            raise ValueError("int8=True and calibration, which is training windows, go together.")
        calibrating = testing = None
        if calibration is not None:
            calibrating = self._unlabelled(calibration)
        if test is not None:
            testing = self._examples(*test)[1].for_model(self._model)
        facts = self._fitted().export_c(folder, name, arduino, calibrating, testing)
        for warning in facts.pop("warnings"):
            warnings.warn(warning, stacklevel=2)
        return facts

    def _fitted(self) -> _native.Model:
        check_is_fitted(self)
        return self._model

    def _checked(self, X: ArrayLike) -> NDArray[np.float32]:
        check_is_fitted(self)
        windows = as_windows(X)
        require_shape(windows, self.window_, len(self.channels_))
        return windows

    def _unlabelled(self, X: ArrayLike) -> _native.Windows:
        windows = self._checked(X)
        labels = np.full(len(windows), -1, np.int32)
        examples = _native.Examples(windows, labels, [], np.zeros_like(labels), [""])
        return examples.for_model(self._model)

    def _examples(self, X: ArrayLike, y: ArrayLike) -> tuple[NDArray[Any], _native.Examples]:
        windows, given = self._checked(X), np.asarray(y)
        # Classes are matched by their text, so 1.0 must be written as the model's 1 is.
        if given.dtype.kind in "iuf" and self.classes_.dtype.kind in "iuf":
            converted = given.astype(self.classes_.dtype)
            given = converted if np.array_equal(converted, given) else given
        return make_examples(windows, given, None)

    def _predict(
        self, X: ArrayLike, warn: bool = True
    ) -> tuple[NDArray[np.int32], NDArray[np.float32], NDArray[np.float32]]:
        indices, probabilities, unfamiliarity, warning = self._fitted().predict(self._checked(X))
        if warning and warn:
            warnings.warn(warning, stacklevel=3)
        return indices, probabilities, unfamiliarity

    def _train(
        self,
        windows: _native.Windows,
        labels: NDArray[Any],
        start: _native.Model | None,
        epochs: int | None,
        options: Mapping[str, object] | None,
    ) -> None:
        settings = {name.replace("-", "_"): as_text(v) for name, v in (options or {}).items()}
        if epochs is not None:
            settings["epochs"] = as_text(epochs)
        if isinstance(self.random_state, Integral) and int(self.random_state) >= 0:
            seed = int(self.random_state)
        else:
            seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        label_type = labels.dtype.name if labels.dtype.kind in "biuf" else "str"
        threads = self._threads()
        like = None
        if isinstance(self.model, StoredModel) and start is None:
            like = from_bytes(self.model.file, threads)
        with closing(Progress(self.verbose)) as progress:
            model, history = _native.train(
                windows, self.model, start, like, settings, seed, threads, label_type, progress
            )
        self._adopt(model, dict(zip(names_of(labels), labels, strict=True)), labels.dtype)
        self.history_: dict[str, Any] = json.loads(history)
        if self.history_["ending"] == "diverged":
            message = "The loss turned NaN, so training stopped early. Lower the learning rate."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)

    def _threads(self) -> int:
        return 0 if self.threads is None or self.threads == -1 else self.threads

    def _adopt(self, model: _native.Model, by_name: Mapping[str, Any], dtype: Any) -> None:
        """Makes `model` the fitted one. `by_name` gives the label for each of its class names."""
        facts = model.describe()
        self._model = model
        # These are in the model's order, which need not be sorted.
        self._labels: NDArray[Any] = np.fromiter(map(by_name.get, facts["classes"]), dtype)
        self.classes_, places = encode(self._labels, len(self._labels), "classes")
        self._order = np.argsort(places)
        self.window_: int = facts["window"]
        self.channels_: list[str] = facts["channels"]
        self.rate_: float | None = facts["rate"]
        self.units_: dict[str, str] = facts["units"]
        self.n_features_in_ = self.window_

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_model" in state:
            state["_model"] = to_bytes(self._model)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_model" in state:
            self._model = from_bytes(state["_model"], self._threads())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags


def make_examples(
    windows: NDArray[np.float32], y: ArrayLike, groups: ArrayLike | None
) -> tuple[NDArray[Any], _native.Examples]:
    """Returns the distinct labels, and the windows as the C++ library takes them."""
    labels, label_of = encode(y, len(windows), "y")
    subjects, subject_of = encode(
        [""] * len(windows) if groups is None else groups, len(windows), "groups"
    )
    return labels, _native.Examples(
        windows, label_of, names_of(labels), subject_of, names_of(subjects)
    )


def load(path: FilePath, *, threads: int | None = None) -> Classifier:
    """Reads a model file that Python, the tool or C++ wrote, and returns a fitted classifier.

    Numbers and booleans that were labels in Python come back as such. Other labels are strings.
    Its `fit`, and a clone's, trains the file's layers from new weights, with the file's channels,
    rate, units and training options. Another `model`, a model's option or another shape of
    window builds the model by its name instead.
    """
    os.stat(path)
    classifier = Classifier(threads=threads)
    model = _native.Model.load(path, classifier._threads())
    facts = model.describe()
    labels = names = np.array(facts["classes"])
    # The tool may since have added a class whose name is no number.
    with suppress(TypeError, ValueError, OverflowError):
        kind = np.dtype(facts["label_type"])
        typed = names == "True" if kind.kind == "b" else names.astype(kind)
        if kind.kind in "biuf" and names_of(typed) == facts["classes"]:
            labels = typed
    classifier.model = StoredModel(facts["name"])
    classifier.model.file = Path(path).read_bytes()
    recipe = json.loads(facts["recipe"] or "{}")
    classifier.epochs = recipe.pop("epochs", None)
    classifier.options = recipe or None
    classifier.channels, classifier.rate = facts["channels"], facts["rate"]
    classifier.units = facts["units"] or None
    classifier._adopt(model, dict(zip(facts["classes"], labels, strict=True)), labels.dtype)
    return classifier
