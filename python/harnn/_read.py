"""Reads recordings into arrays, with the tool's own reader."""

import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._classifier import Classifier, FilePath
from ._inputs import as_text

# A classifier that is fitted on arrays could not repeat these on a live signal.
TOOL_ONLY = {"median", "low_pass", "separate_gravity", "mrmr"}


@dataclass(frozen=True, eq=False)
class Data:
    """Windows, and what is known about them. It unpacks as `X, y, subjects`.

    Each array has one entry for each window.
    """

    #: [windows, time, channels].
    windows: NDArray[np.float32] = field(repr=False)
    #: Each window's activity. It is "" if the data has no labels.
    labels: NDArray[np.str_] = field(repr=False)
    #: Each window's person. It is "" if that is not known.
    subjects: NDArray[np.str_] = field(repr=False)
    #: The name of the recording that each window is from.
    recordings: NDArray[np.str_] = field(repr=False)
    #: The time of each window's last sample within its recording, in seconds.
    times: NDArray[np.float64] = field(repr=False)
    #: Whether each window is in the test set of a published data set.
    is_test: NDArray[np.bool_] = field(repr=False)
    channels: list[str]
    #: In Hz, if it is known.
    rate: float | None
    #: The unit of each channel whose unit is known.
    units: dict[str, str]
    #: What the reader understood, changed or left out.
    notes: list[str]

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return iter((self.windows, self.labels, self.subjects))


def read(
    path: FilePath | Sequence[FilePath], *, like: Classifier | None = None, **flags: object
) -> Data:
    """Reads recordings as `harnn train` does, and cuts them into windows.

    Parameters
    ----------
    path
        A file, a folder, a published data set, "simulated", or a list of files and folders.
    like
        A fitted classifier. The windows then have its channels, units, rate, filters and length.
    **flags
        The tool's flags for reading files and for windows, with underscores, such as
        `window="2s"`, `step=32`, `rate=50`, `channels=["acc_*"]` or `label_column="activity"`.
    """
    if refused := sorted(TOOL_ONLY & flags.keys()):
        raise ValueError(f"{refused[0]} must be saved with the model, so use harnn train for it.")
    if like is not None and (fixed := sorted({"window", "channels"} & flags.keys())):
        raise ValueError(f"With like=, the classifier sets {fixed[0]}.")
    paths = [os.fspath(each) for each in ([path] if isinstance(path, str | os.PathLike) else path)]
    for each in paths:
        if each != "simulated":
            os.stat(each)
    given = {name.replace("_", "-"): value for name, value in flags.items() if value is not None}
    words = [f"--{name}={as_text(value)}" for name, value in given.items()]
    found = _native.read([*words, "--", *paths], None if like is None else like._fitted())
    for note in found["notes"]:
        if note.startswith("warning: "):
            warnings.warn(note.removeprefix("warning: "), stacklevel=2)
    names, subjects, is_test = (
        np.array(c)[found["sources"]] for c in zip(*found["recordings"], strict=True)
    )
    return Data(
        windows=found["windows"],
        labels=np.array([*found["classes"], ""])[found["labels"]],
        subjects=subjects,
        recordings=names,
        is_test=is_test,
        **{key: found[key] for key in ("times", "channels", "rate", "units", "notes")},
    )
