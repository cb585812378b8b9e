"""Trains on HAPT as a phone app would have saved it, and as one tidy CSV, with no flags.

usage: python experiments/phone_folders.py "HAPT Data Set" [SEEDS]
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

TOOL = Path(os.environ.get("HARNN_BUILD_DIR", Path(__file__).parents[1] / "build")) / "bin/harnn"
RATE = 50
SENSORS = {"Accelerometer": "acc", "Gyroscope": "gyro"}


@dataclass
class Recording:
    number: int
    subject: int
    samples: dict[str, list[list[str]]]
    labels: list[str]


def read_hapt(root: Path) -> list[Recording]:
    names = dict(line.split() for line in (root / "activity_labels.txt").read_text().splitlines())
    spans = defaultdict(list)
    for line in (root / "RawData/labels.txt").read_text().splitlines():
        number, subject, label, first, last = line.split()
        spans[int(number), int(subject)].append((names[label], int(first) - 1, int(last)))
    recordings = []
    for (experiment, person), own in spans.items():
        samples = {}
        for sensor, prefix in SENSORS.items():
            path = root / f"RawData/{prefix}_exp{experiment:02}_user{person:02}.txt"
            samples[sensor] = [line.split() for line in path.read_text().splitlines()]
        labels = ["Null"] * len(samples["Gyroscope"])
        for name, start, end in own:
            labels[start:end] = [name] * (end - start)
        recordings.append(Recording(experiment, person, samples, labels))
    return recordings


def write_tidy(recordings: list[Recording], path: Path) -> None:
    with path.open("w") as file:
        file.write("subject,recording,label,time,acc_x,acc_y,acc_z,gyro_x,gyro_y,gyro_z\n")
        for own in recordings:
            for i, rows in enumerate(zip(*own.samples.values(), strict=True)):
                values = ",".join(value for row in rows for value in row)
                file.write(f"{own.subject},{own.number},{own.labels[i]},{i / RATE},{values}\n")


def write_app_folder(own: Recording, root: Path) -> None:
    """As Sensor Logger does: a file for each sensor, with z first, marks, and side files."""
    start = datetime(2024, 5, 6, 9, tzinfo=UTC) + timedelta(hours=own.number)
    folder = root / f"user{own.subject:02}_{own.number:02}-{start:%Y-%m-%d_%H-%M-%S}"
    folder.mkdir(parents=True)

    def times(i: int) -> str:
        return f"{int(start.timestamp()) * 10**9 + i * 10**9 // RATE},{i / RATE}"

    for sensor, rows in own.samples.items():
        lines = [f"{times(i)},{','.join(reversed(row))}\n" for i, row in enumerate(rows)]
        (folder / f"{sensor}.csv").write_text("time,seconds_elapsed,z,y,x\n" + "".join(lines))
    marks = [
        f"{times(i)},{label}\n"
        for i, label in enumerate(own.labels)
        if i == 0 or label != own.labels[i - 1]
    ]
    (folder / "Annotation.csv").write_text("time,seconds_elapsed,text\n" + "".join(marks))
    (folder / "Metadata.csv").write_text("version,device name,platform\n3,Phone,android\n")
    (folder / "Battery.csv").write_text(f"time,seconds_elapsed,batteryLevel\n{times(0)},0.8\n")
    (folder / "Magnetometer.csv").write_text("time,seconds_elapsed,z,y,x\n")


def main() -> None:
    recordings = read_hapt(Path(sys.argv[1]))
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        write_tidy(recordings, home / "tidy.csv")
        for own in recordings:
            write_app_folder(own, home / "folders")
        for data in ("tidy.csv", "folders"):
            scores = []
            for seed in range(int(sys.argv[2]) if len(sys.argv) > 2 else 3):
                out = home / f"run-{data}-{seed}"
                command = [TOOL, "train", "--data", home / data, "--out", out, "--seed", str(seed)]
                subprocess.run(list(map(str, command)), check=True, capture_output=True)
                test = json.loads((out / "metrics.json").read_text())["test"]
                scores.append(100 * test["accuracy"])
            each = ", ".join(f"{score:.1f}" for score in scores)
            print(f"{data}: {statistics.mean(scores):.1f}% ({each}) of {test['windows']} windows")


if __name__ == "__main__":
    main()
