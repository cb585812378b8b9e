"""The time of training and predicting from Python, against the tool on the same data.

usage: python benchmarks/python_module.py [--data PATH] [--epochs N] [--rounds N]

It needs the module of scripts/test's build, or an installed one. The tool's times are those of the
whole process, and Python's are those of the same work once harnn is imported.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

from long_recording import TOOL, write_recording

sys.path.append(str(TOOL.parents[1] / "python"))

import harnn  # noqa: E402


def tool(*arguments: str | os.PathLike[str]) -> None:
    subprocess.run([TOOL, *arguments], check=True, capture_output=True)


def train(data: str, epochs: int, folder: Path) -> None:
    """What `harnn train` does: reads, fits, scores the test subjects and saves."""
    found = harnn.read(data)
    X, y, subjects = found
    test = found.is_test if found.is_test.any() else subjects == subjects[-1]
    model = harnn.Classifier(epochs=epochs, channels=found.channels, rate=found.rate, verbose=False)
    model.fit(X[~test], y[~test], groups=subjects[~test]).score(X[test], y[test])
    model.save(folder / "python.safetensors")


def score(model_file: Path, data: str) -> None:
    """What `harnn evaluate --all` does."""
    model = harnn.load(model_file)
    found = harnn.read(data, like=model)
    model.score(found.windows, found.labels)


def predict(model_file: Path, recording: Path) -> None:
    model = harnn.load(model_file)
    model.predict_proba(harnn.read(recording, like=model).windows)


def seconds(work: Callable[[], None]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(name: str, python: Callable[[], None], own: Callable[[], None], rounds: int) -> None:
    times = [(seconds(python), seconds(own)) for _ in range(rounds)]
    ours, theirs = map(statistics.median, zip(*times, strict=True))
    print(f"| {name} | {ours:.2f} s | {theirs:.2f} s | {ours / theirs:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", default="simulated")
    parser.add_argument("--epochs", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=5, help="runs behind each median")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", message=".*unlike the training data")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        flags = ["--data", options.data, "--epochs", str(options.epochs), "--overwrite"]
        print("| Work | Python | The tool | Ratio |\n|---|---|---|---|")
        compare(
            "Training",
            lambda: train(options.data, options.epochs, folder),
            lambda: tool("train", *flags, "--out", folder / "run"),
            options.rounds,
        )

        trained = folder / "run/model.safetensors"
        compare(
            "Predicting and scoring the data set",
            lambda: score(trained, options.data),
            lambda: tool("evaluate", trained, "--data", options.data, "--all"),
            options.rounds,
        )

        model, recording = folder / "model.safetensors", folder / "long.csv"
        tool("train", "--data", "simulated", "--epochs", "1", "--out", folder)
        write_recording(recording, hours=4)
        compare(
            "Predicting a long recording",
            lambda: predict(model, recording),
            lambda: tool("predict", model, recording),
            options.rounds,
        )


if __name__ == "__main__":
    main()
