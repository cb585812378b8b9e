import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("HARNN_BUILD_DIR", ROOT / "build")) / "bin"
CHANNELS = ["acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z"]


def run(*arguments, status=0, **options):
    command = [BIN / "harnn", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert result.returncode == status, result.stderr
    return result


def run_json(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


def recording(hertz, seconds=12, rate=50, seed=0, channels=CHANNELS):
    """CSV text of a simulated oscillation."""
    time = np.arange(seconds * rate) / rate
    noise = np.random.default_rng(seed).normal(0, 0.05, (len(time), 6))
    signal = np.sin(2 * np.pi * hertz * time[:, None] + np.arange(6)) + noise
    rows = np.column_stack([time, signal[:, [CHANNELS.index(name) for name in channels]]])
    lines = [",".join(f"{value:.5f}" for value in row) for row in rows]
    return "\n".join([",".join(["time", *channels]), *lines]) + "\n"


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """Three subjects' slow and fast recordings."""
    root = tmp_path_factory.mktemp("recordings")
    for subject in range(1, 4):
        (root / f"subject{subject}").mkdir()
        for label, hertz in (("slow", 1), ("fast", 4)):
            (root / f"subject{subject}/{label}.csv").write_text(recording(hertz, seed=subject))
    return root


@pytest.fixture(scope="session")
def model(folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    run("train", "--data", folder, "--out", out, "--window", "1s", "--epochs", 15)
    return out / "model.safetensors"
