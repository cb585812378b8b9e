"""Checks what users pass in, and converts it for the C++ library."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import check_array, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

TRANSPOSED = (
    "It looks like [windows, channels, time], as aeon and sktime have it. "
    "harnn takes [windows, time, channels], so pass X.transpose(0, 2, 1)."
)


def as_windows(X: ArrayLike) -> NDArray[np.float32]:
    """Returns a contiguous float32 array [windows, time, channels] of finite values."""
    with np.errstate(over="ignore"):
        windows: NDArray[np.float32] = check_array(
            X, dtype=np.float32, order="C", ensure_2d=False, allow_nd=True, ensure_all_finite=False
        )
    if windows.ndim != 3 or 0 in windows.shape:
        hint = " For one window pass X[None], and for one channel X[:, :, None]."
        raise ValueError(
            "X must have three dimensions that are not empty, [windows, time, channels], "
            f"but its shape is {windows.shape}.{hint if windows.ndim == 2 else ''}"
        )
    if not (np.isfinite(windows.min()) and np.isfinite(windows.max())):
        place = np.unravel_index(np.argmin(np.isfinite(windows)), windows.shape)
        what = "NaN" if np.isnan(windows[place]) else "infinity, or a value too large for float32,"
        raise ValueError(
            f"X contains {what} in window {place[0]}, sample {place[1]}, channel {place[2]}. "
            "Fill or drop such values first; harnn.read interpolates short gaps."
        )
    return windows


def looks_transposed(windows: NDArray[np.float32]) -> bool:
    """Whether time is the last axis. A few data sets do have more channels than samples."""
    _, time, channels = windows.shape
    if time >= channels:
        return False
    if time < 16:
        return True
    # A signal changes less from one sample to the next than from one channel to the next.
    some = windows[:: max(len(windows) // 100, 1)].astype(np.float64)
    along_time, across = (np.abs(np.diff(some, axis=axis)).mean() for axis in (1, 2))
    return bool(across < 0.7 * along_time)


def channel_names(windows: NDArray[np.float32], channels: Iterable[str] | None) -> list[str]:
    """Returns a name for each channel of the training windows."""
    _, time, count = windows.shape
    if channels is None:
        if looks_transposed(windows):
            raise ValueError(
                f"X has the shape {windows.shape}. {TRANSPOSED} "
                f"If it really has {count} channels, name them with channels=."
            )
        return [f"column {number + 1}" for number in range(count)]
    names = [channels] if isinstance(channels, str) else [str(name) for name in channels]
    if len(names) != count:
        raise ValueError(
            f"X has the shape {windows.shape}, which is {count} channels, "
            f"but there are {len(names)} channel names. {TRANSPOSED if len(names) == time else ''}"
        )
    if len(set(names)) < count:
        raise ValueError(f"Each channel needs a name of its own, but the names are {names}.")
    return names


def require_shape(windows: NDArray[np.float32], time: int, channels: int) -> None:
    if windows.shape[1:] != (time, channels):
        raise ValueError(
            f"X has the shape {windows.shape}, but the model takes [windows, {time}, {channels}]: "
            f"{time} samples of {channels} channels. "
            + (TRANSPOSED if windows.shape[1:] == (channels, time) else "")
        )


def is_missing(value: object) -> bool:
    """Whether it is None, NaN or pandas' NA, which has no truth value."""
    try:
        return value is None or bool(value != value)
    except TypeError:
        return True


def encode(values: ArrayLike, count: int, name: str) -> tuple[NDArray[Any], NDArray[np.int32]]:
    """Returns the distinct labels or groups in sorted order, and each window's index among them."""
    if values is None:
        raise ValueError(f"harnn requires {name} to be passed, but the target {name} is None.")
    array = column_or_1d(values, warn=True)
    if len(array) != count:
        raise ValueError(f"X has {count} windows, but {name} has {len(array)} entries.")
    if array.dtype.kind in "fO":
        for place, value in enumerate(array):
            if is_missing(value):
                raise ValueError(f"{name} contains NaN or None, for window {place}.")
    if array.dtype.kind == "f" and name == "y":
        check_classification_targets(array)
    try:
        distinct, indices = np.unique(array, return_inverse=True)
    except TypeError:
        # Such values, as an Enum's, have no order of their own.
        _, first, indices = np.unique(
            list(map(repr, array)), return_index=True, return_inverse=True
        )
        distinct = array[first]
    if len(set(names_of(distinct))) < len(distinct):
        raise ValueError(f"Different values of {name} have the same text: {list(distinct)}.")
    return distinct, indices.astype(np.int32)


def names_of(labels: NDArray[Any]) -> list[str]:
    """The text that stands for each label in a model file."""
    return [label.decode() if isinstance(label, bytes) else str(label) for label in labels]


def as_text(value: object) -> str:
    """An option's value as the tool would take it."""
    if isinstance(value, bool | np.bool_):
        return "on" if value else "off"
    if isinstance(value, Mapping):
        return ",".join(f"{key}={item}" for key, item in value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(map(as_text, value))
    return "" if value is None else str(value)
