import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("HARNN_BUILD_DIR", ROOT / "build"))
sys.path.insert(0, str(BUILD / "python"))
# For joblib's workers, and the programs that tests start.
os.environ["PYTHONPATH"] = str(BUILD / "python")

import harnn  # noqa: E402


@pytest.fixture(scope="session")
def data():
    return harnn.read("simulated", window=64, step=128)


@pytest.fixture(scope="session")
def fitted(data):
    model = harnn.Classifier("tiny", epochs=25)
    return model.fit(*data, channels=data.channels, rate=data.rate)
