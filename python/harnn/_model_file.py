"""Model files as bytes, for pickling and cloning."""

import tempfile
from pathlib import Path

from . import _native


def to_bytes(model: _native.Model) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        model.save(Path(folder, "model"))
        return Path(folder, "model").read_bytes()


def from_bytes(contents: bytes, threads: int) -> _native.Model:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model").write_bytes(contents)
        return _native.Model.load(Path(folder, "model"), threads)


class StoredModel(str):
    """The name of a loaded model. It carries the file, so that a clone gets the same layers."""

    file: bytes
