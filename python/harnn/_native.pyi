"""The C++ library. This module is private: it checks less than the package around it."""

from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Path = str | PathLike[str]
_Floats = NDArray[np.float32]
_Indices = NDArray[np.int32]

version: str

class Windows: ...

class Examples:
    def __init__(
        self,
        windows: _Floats,
        labels: _Indices,
        classes: list[str],
        groups: _Indices,
        subjects: list[str],
        /,
    ) -> None: ...
    def prepare(
        self, channels: list[str], rate: float | None, units: str
    ) -> tuple[Windows, list[str]]: ...
    def for_model(self, model: Model, /) -> Windows: ...

class Model:
    @staticmethod
    def load(path: _Path, threads: int, /) -> Model: ...
    def save(self, path: _Path, /) -> None: ...
    def describe(self) -> dict[str, Any]: ...
    def predict(self, windows: _Floats, /) -> tuple[_Indices, _Floats, _Floats, str]: ...
    def leak_warning(self, windows: Windows, /) -> str: ...
    def export_onnx(self, path: _Path, fused_lstm: bool, /) -> None: ...
    def export_c(
        self,
        folder: _Path,
        name: str,
        arduino: bool,
        calibration: Windows | None,
        test: Windows | None,
    ) -> dict[str, Any]: ...

class Stream:
    def __init__(
        self, model: Model, step: int, smoothing: int, threshold: float, reject: bool, units: str, /
    ) -> None: ...
    def push(self, samples: _Floats, /) -> list[tuple[int, float, _Floats, bool]]: ...
    def reset(self) -> None: ...

def read(words: list[str], like: Model | None) -> dict[str, Any]: ...
def train(
    windows: Windows,
    model: str,
    start: Model | None,
    like: Model | None,
    settings: dict[str, str],
    seed: int,
    threads: int,
    label_type: str,
    progress: Callable[[str, float], None],
) -> tuple[Model, str]: ...
