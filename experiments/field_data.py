"""Recordings in memory, and the tool's commands on them, for in_the_field.py."""

import csv
import gzip
import json
import os
import subprocess
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy.io
import scipy.signal
from numpy.typing import NDArray

TOOL = Path(os.environ.get("HARNN_BUILD_DIR", Path(__file__).parents[1] / "build")) / "bin/harnn"
Samples = NDArray[np.float64]


@dataclass(frozen=True)
class Recording:
    """One activity: [time, 6], an accelerometer and then a gyroscope."""

    subject: str
    label: str
    samples: Samples


@dataclass(frozen=True)
class Data:
    name: str
    rate: int
    window: int
    units: tuple[str, str]
    recordings: list[Recording]

    def subjects(self) -> list[str]:
        return list(dict.fromkeys(own.subject for own in self.recordings))

    def where(self, keep: Callable[[Recording], bool]) -> "Data":
        return replace(self, recordings=[own for own in self.recordings if keep(own)])

    def changed(self, change: Callable[[Samples], Samples]) -> "Data":
        return replace(
            self, recordings=[replace(r, samples=change(r.samples)) for r in self.recordings]
        )

    def split(self) -> tuple["Data", "Data"]:
        """Every third subject, from the second on, is tested."""
        tested = self.subjects()[1::3]
        return self.where(lambda r: r.subject not in tested), self.where(
            lambda r: r.subject in tested
        )

    def windows(self) -> NDArray[np.float32]:
        whole = [r.samples[: len(r.samples) // self.window * self.window] for r in self.recordings]
        return np.concatenate(whole).reshape(-1, self.window, 6).astype(np.float32)

    def write(self, path: Path) -> Path:
        """An empty unit is not named."""
        names = [
            f"{sensor}_{axis}" + (f" ({unit})" if unit else "")
            for sensor, unit in zip(("acc", "gyro"), self.units, strict=True)
            for axis in "xyz"
        ]
        with path.open("w") as file:
            file.write(",".join(["subject", "recording", "label", "time", *names]) + "\n")
            for number, own in enumerate(self.recordings):
                rows = np.column_stack([np.arange(len(own.samples)) / self.rate, own.samples])
                np.savetxt(file, rows, f"s{own.subject},{number},{own.label},%.3f" + ",%.5g" * 6)
        return path


def read_tidy(path: Path) -> list[Recording]:
    """A gzipped CSV of subject, recording, label, time and the six channels."""
    rows: dict[tuple[str, ...], list[list[str]]] = {}
    with gzip.open(path, "rt") as file:
        for row in list(csv.reader(file))[1:]:
            rows.setdefault(tuple(row[:3]), []).append(row[4:])
    return [Recording(key[0], key[2], np.array(own, dtype=float)) for key, own in rows.items()]


def read_usc_had(root: Path) -> list[Recording]:
    """At a quarter of its rate."""
    recordings = []
    for subject in range(1, 15):
        for path in sorted((root / f"Subject{subject}").glob("a*t*.mat")):
            samples = scipy.io.loadmat(path)["sensor_readings"]
            samples = scipy.signal.resample_poly(samples, 1, 4, padtype="line")
            recordings.append(Recording(str(subject), path.stem.split("t")[0], samples))
    return recordings


def harnn(*arguments: object) -> str:
    threads = [] if arguments[0] == "export" else ["--threads", "1"]
    result = subprocess.run([TOOL, *map(str, arguments), *threads], capture_output=True, text=True)
    if result.returncode != 0:
        raise SystemExit(result.stderr)
    return result.stdout


def train(data: Data, folder: Path, flags: Iterable[object] = ()) -> Path:
    """A run that is already in the folder is kept."""
    model = folder / "model.safetensors"
    if not model.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path = data.write(folder / "training.csv")
        window = [] if "--from" in flags else ["--window", data.window, "--trials", "off"]
        harnn(
            "train",
            "--data",
            path,
            "--out",
            folder,
            "--overwrite",
            "--test-fraction",
            0,
            *window,
            *flags,
        )
        path.unlink()
    return model


def accuracy(model: Path, path: Path) -> float:
    return 100 * float(json.loads(harnn("evaluate", model, "--data", path, "--json"))["accuracy"])


def labels(model: Path, path: Path, *flags: str) -> list[str]:
    return [
        row["label"] for row in csv.DictReader(harnn("predict", model, path, *flags).splitlines())
    ]
