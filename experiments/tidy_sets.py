"""Tidy data sets, cut into the windows and folds that every method gets.

A set is NAME.csv or NAME.csv.gz, with the columns subject, recording, label and time, and then the
channels. The folder's suite.json, if there is one, gives each NAME a `window` in samples and a
`kind`: `continuous` or `trials`. Otherwise a set is continuous, and its window is 2.56 s.
"""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

HEAD = ["subject", "recording", "label", "time"]


@dataclass(frozen=True)
class Examples:
    # [windows, time, channels]
    windows: NDArray[np.float32]
    labels: NDArray[np.str_]
    subjects: NDArray[np.str_]
    # The file that gives harnn these very windows.
    path: Path

    def folds(self) -> list[NDArray[np.bool_]]:
        """Which windows each fold tests. Subjects are dealt in natural order, as in harnn."""
        order = sorted(
            set(self.subjects), key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name)
        )
        count = min(len(order), 3)
        return [np.isin(self.subjects, order[fold::count]) for fold in range(count)]


def find_sets(folder: Path) -> dict[str, Path]:
    files = sorted([*folder.glob("*.csv"), *folder.glob("*.csv.gz")])
    return {path.name.split(".csv")[0]: path for path in files}


def stretched(trial: NDArray[np.float32], length: int) -> NDArray[np.float32]:
    places = np.linspace(0, len(trial) - 1, length)
    columns = [np.interp(places, np.arange(len(trial)), channel) for channel in trial.T]
    return np.column_stack(columns).astype(np.float32)


def read_examples(name: str, path: Path, scratch: Path) -> Examples:
    """Windows do not overlap, and take their last sample's label. A trial is one window."""
    table = pd.read_csv(path, keep_default_na=False, dtype=dict.fromkeys(HEAD[:3], str))
    if list(table.columns[:4]) != HEAD:
        raise SystemExit(f"{path}: the first columns must be {', '.join(HEAD)}")
    described = path.parent / "suite.json"
    facts = json.loads(described.read_text()).get(name, {}) if described.exists() else {}
    rate = facts.get("rate") or round(1 / table["time"].diff().median(), 3)
    length, trials = facts.get("window") or round(2.56 * rate), facts.get("kind") == "trials"
    windows, labels, subjects = [], [], []
    for (subject, _), rows in table.groupby(HEAD[:2], sort=False):
        samples = rows.iloc[:, 4:].to_numpy(np.float32)
        for end in [len(rows)] if trials else range(length, len(rows) + 1, length):
            windows.append(stretched(samples, length) if trials else samples[end - length : end])
            labels.append(rows["label"].iat[end - 1])
            subjects.append(subject)
    if trials:
        path = scratch / f"{name}.csv"
        count = len(windows)
        head = [subjects, range(count), labels]
        columns = {key: np.repeat(own, length) for key, own in zip(HEAD, head, strict=False)}
        columns["time"] = np.tile(np.arange(length) / rate, count)
        columns |= dict(zip(table.columns[4:], np.concatenate(windows).T, strict=True))
        pd.DataFrame(columns).to_csv(path, index=False)
    return Examples(np.stack(windows), np.array(labels), np.array(subjects), path)
