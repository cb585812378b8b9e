"""Seeded random networks from tests/parity/random_networks.py, imported and then exported."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from conftest import BIN, ROOT
from runtimes import check_export
from safetensors import safe_open
from safetensors.numpy import save_file

VECTORS = Path(os.environ.get("HARNN_PARITY_DIR", ROOT / "tests/parity/vectors"))
# As when flattened features become an axis that a kernel slides along.
IMPOSSIBLE = "no order of the weights"


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """Each case's folder, its input, PyTorch's logits, and what the driver made of it."""
    root = tmp_path_factory.mktemp("networks")
    found = []
    with safe_open(VECTORS / "random_networks.safetensors", "numpy") as file:
        for number, case in enumerate(json.loads(file.metadata()["cases"])):
            folder = root / str(number)
            folder.mkdir()
            values, tensors = file.get_tensor(str(number)).astype(np.float32), {}
            for name, shape in case.pop("tensors").items():
                size = int(np.prod(shape))
                tensors[name], values = values[:size].reshape(shape), values[size:]
            x, logits = tensors.pop("input"), file.get_tensor(f"{number}/logits")
            save_file(tensors, folder / "weights.safetensors")
            save_file({"input": x, "output": logits[:2]}, folder / "example.safetensors")
            (folder / "network.json").write_text(json.dumps(case))
            found.append((folder, x, logits))
    command = [BIN / "import_driver", *(folder for folder, _, _ in found)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [(*case, json.loads(line)) for case, line in zip(found, lines, strict=True)]


@pytest.fixture(scope="module")
def possible(cases):
    found = [case for case in cases if IMPOSSIBLE not in case[3]["with_example"]]
    assert len(found) >= 0.97 * len(cases)
    return found


def check_logits(ours, theirs, folder):
    assert isinstance(ours, list), f"{folder}: {ours}"
    error = np.abs(np.reshape(ours, theirs.shape) - theirs).max()
    assert error <= 1e-4 * np.abs(theirs).max(), folder


def test_an_import_without_an_example_is_right_or_refused(cases):
    accepted = 0
    for folder, _, logits, result in cases:
        if isinstance(result["alone"], str):
            assert "example_input" in result["alone"] or IMPOSSIBLE in result["alone"], folder
        else:
            check_logits(result["alone"], logits, folder)
            accepted += 1
    print(f"{accepted} of {len(cases)} imports needed no example")
    assert accepted >= len(cases) / 2


def test_an_import_with_an_example_is_right_on_other_inputs_too(possible):
    for folder, _, logits, result in possible:
        check_logits(result["with_example"], logits, folder)


def test_a_wrong_example_is_refused(possible):
    for folder, _, _, result in possible:
        assert "does not give the example's output" in result["with_wrong_example"], folder


def test_each_export_is_right(possible):
    for folder, x, logits, _ in possible:
        powers = np.exp(logits - logits.max(axis=1, keepdims=True))
        check_export(folder / "model.onnx", x, powers / powers.sum(axis=1, keepdims=True))
