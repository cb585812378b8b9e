"""The time of `harnn train` when other programs want the processor too.

usage: python benchmarks/busy_machine.py [--rounds N] [the flags of harnn train]

Run it on an otherwise idle machine. It trains on simulated recordings unless --data is given.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from long_recording import TOOL


def train(flags: list[str], at_once: int = 1) -> float:
    """The seconds until that many trainings, started together, have all ended."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        processes = [
            subprocess.Popen(
                [TOOL, "train", *flags, "--out", Path(folder, str(i))],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            for i in range(at_once)
        ]
        if any([process.wait() for process in processes]):
            raise SystemExit(f"this failed: harnn train {' '.join(flags)}")
        return time.perf_counter() - start


def train_beside_busy_process(flags: list[str]) -> float:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as process:
        try:
            return train(flags)
        finally:
            process.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--rounds", type=int, default=3, help="runs behind each median")
    parser.add_argument("--data", default="simulated")
    options, flags = parser.parse_known_args()
    flags += ["--data", options.data]
    one_thread = [*flags, "--threads", "1"]
    situations: dict[str, Callable[[], float]] = {
        "idle": lambda: train(flags),
        "idle, one thread": lambda: train(one_thread),
        "busy": lambda: train_beside_busy_process(flags),
        "busy, one thread": lambda: train_beside_busy_process(one_thread),
        "two at once": lambda: train(flags, at_once=2),
    }
    # The situations take turns, so that a drift of the machine's speed hits all alike.
    rounds = [{name: run() for name, run in situations.items()} for _ in range(options.rounds)]
    seconds = {name: statistics.median(times[name] for times in rounds) for name in situations}

    print("| Training | Against | Ratio of the times |\n|---|---|---|")
    for name, ours, against, theirs in (
        ("Idle", seconds["idle"], "One thread", seconds["idle, one thread"]),
        ("Beside a busy process", seconds["busy"], "One thread", seconds["busy, one thread"]),
        ("Two at once", seconds["two at once"], "One after the other", 2 * seconds["idle"]),
    ):
        print(f"| {name}, {ours:.1f} s | {against}, {theirs:.1f} s | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main()
