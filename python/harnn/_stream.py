"""Labels a live signal."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native


@dataclass(frozen=True)
class Prediction:
    """What a stream makes of its latest window."""

    #: One of the classifier's `classes_`, or None if the window was rejected.
    label: Any
    confidence: float
    #: In the order of `classes_`.
    probabilities: NDArray[np.float32]
    #: Whether the window is unlike the training data, so that its label means little.
    unfamiliar: bool


class Stream:
    """Takes raw samples as they arrive, and predicts whenever a window is due.

    `Classifier.stream` makes one. It runs the model's filters and scaling.
    """

    def __init__(
        self, native: _native.Stream, labels: NDArray[Any], order: NDArray[np.intp]
    ) -> None:
        self._native = native
        self._labels = labels
        self._order = order

    def push(self, samples: ArrayLike) -> list[Prediction]:
        """Takes one sample [channels] or several [time, channels], with NaN for a missing value.

        Returns the predictions that fell due, which are often none.
        """
        array = np.ascontiguousarray(np.atleast_2d(samples), dtype=np.float32)
        if array.ndim != 2:
            raise ValueError(f"Samples must be [channels] or [time, channels], not {array.shape}.")
        return [
            Prediction(
                self._labels[k] if k >= 0 else None, confidence, each[self._order], unfamiliar
            )
            for k, confidence, each, unfamiliar in self._native.push(array)
        ]

    def reset(self) -> None:
        """Forgets everything that was pushed, as before another recording."""
        self._native.reset()
