"""Runs experiments, each on one thread and in a folder of its own, and keeps what they scored."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

from experiment import Run


@dataclass
class Record:
    arguments: list[str]
    # Processor time, summed over the starts that the run took.
    seconds: float = 0
    parameters: int | None = None
    # Accuracy at the epoch that was kept, if any windows validated.
    validation: float | None = None
    # None until the run has ended.
    score: float | None = None


def load_record(out: Path, run: Run) -> Record | None:
    """None if the run has not been started with these very arguments."""
    file = out / run.name / "record.json"
    record = Record(**json.loads(file.read_text())) if file.exists() else None
    return record if record and record.arguments == run.arguments else None


def save_record(folder: Path, record: Record) -> None:
    draft = folder / "record.draft"
    draft.write_text(json.dumps(asdict(record)))
    draft.replace(folder / "record.json")


def read_scores(folder: Path, measure: str, record: Record) -> None:
    metrics = json.loads((folder / "metrics.json").read_text())
    record.score = metrics["pooled" if "pooled" in metrics else "test"][measure]
    record.parameters = metrics.get("parameters")
    if (history := metrics.get("history")) and history["validation"]:
        record.validation = history["epochs"][history["best_epoch"] - 1]["validation_accuracy"]


class Runner:
    """`command_for(run)` gives a run's program, arguments and data."""

    def __init__(self, out: Path, command_for: Callable[[Run], list[str]]) -> None:
        self.out = out
        self.command_for = command_for
        self.running: dict[int, tuple[subprocess.Popen[bytes], Run, Record]] = {}
        self.stopped = False
        self.failures = 0

    def run_all(self, runs: list[Run], jobs: int) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: self.stop())
        for run in runs:
            while len(self.running) >= jobs:
                self.collect_one()
            if not self.stopped:
                self.start(run)
        while self.running:
            self.collect_one()

    def stop(self) -> None:
        """Each run writes a checkpoint and ends."""
        self.stopped = True
        for pid in self.running:
            os.kill(pid, signal.SIGINT)

    def start(self, run: Run) -> None:
        earlier = load_record(self.out, run)
        if earlier and earlier.score is not None:
            return
        command = self.command_for(run)
        folder = self.out / run.name
        folder.mkdir(parents=True, exist_ok=True)
        if not earlier:
            # What is left of a run with other arguments must not be continued.
            for stale in [*folder.glob("checkpoint*"), *folder.glob("folds/*.json")]:
                stale.unlink()
        record = earlier or Record(run.arguments)
        save_record(folder, record)
        command += ["--threads", "1", "--out", str(folder), "--resume"]
        with (folder / "log.txt").open("ab") as log:
            # In a group of its own, so that Ctrl-C reaches it once, through `stop`.
            process = subprocess.Popen(command, stdout=log, stderr=log, preexec_fn=os.setpgrp)
        self.running[process.pid] = (process, run, record)

    def collect_one(self) -> None:
        pid, status, usage = os.wait4(-1, 0)
        process, run, record = self.running.pop(pid)
        process.returncode = os.waitstatus_to_exitcode(status)
        folder = self.out / run.name
        record.seconds += usage.ru_utime + usage.ru_stime
        if process.returncode == 0:
            read_scores(folder, run.study.measure, record)
            outcome = f"done in {record.seconds:.0f} s"
        elif self.stopped:
            outcome = "stopped"
        else:
            self.failures += 1
            outcome = f"failed; see {folder / 'log.txt'}"
        save_record(folder, record)
        print(f"{run.name}: {outcome}", file=sys.stderr, flush=True)
