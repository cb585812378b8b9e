"""Runs the experiments of studies.py, and prints their tables.

Every row gets its first seed before any gets a second, so a run that is cut short still fills the
tables. The same command continues it. Studies whose data set is absent are shown as not run.
"""

import argparse
import os
import subprocess
import sys
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from experiment import FOLDERS, Run
from runner import Runner, load_record
from studies import STUDIES
from tables import table, write_into

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("HARNN_BUILD_DIR", ROOT / "build"))


def find_data(root: Path | None, data: str) -> Path | None:
    folders = [root / name for name in FOLDERS[data]] if root else []
    return next((folder for folder in folders if folder.is_dir()), None)


@cache
def python_with_pytorch() -> str:
    command = ["bash", "-c", 'source "$0"; python_with peers', str(ROOT / "scripts/common.sh")]
    return subprocess.check_output(command, text=True).strip()


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/reproduce", description=__doc__)
    add = parser.add_argument
    add("patterns", nargs="*", default=["*"], help="studies or rows, as in uci or 'uci/compact*'")
    add("--data", type=Path, default=os.environ.get("HARNN_DATA_DIR"), help="holds the data sets")
    add("--out", type=Path, default=BUILD / "reproduce", help="where the runs are kept")
    add("--seeds", type=int, default=sys.maxsize, help="run at most this many of each row")
    add("--jobs", type=int, default=len(os.sched_getaffinity(0)), help="runs side by side")
    add("--list", action="store_true", help="name the runs, and run nothing")
    add("--tables", action="store_true", help="show the results so far, and run nothing")
    add("--write", action="store_true", help="put the chosen studies' tables in docs/results.md")
    options = parser.parse_args()
    if min(options.seeds, options.jobs) < 1:
        parser.error("--seeds and --jobs must be at least 1")
    return options


def choose_runs(patterns: list[str], seeds: int) -> list[Run]:
    every = [Run(s, row, seed) for s in STUDIES for row in s.rows for seed in range(row.seeds)]
    chosen: list[Run] = []
    for pattern in patterns:
        found = [run for run in every if fnmatchcase(f"{run.name}/", f"{pattern}/*")]
        if not found:
            sys.exit(f"no run matches '{pattern}'; --list names them")
        chosen += [run for run in found if run.seed < seeds and run not in chosen]
    return sorted(chosen, key=lambda run: run.seed)


def execute(runs: list[Run], options: argparse.Namespace) -> int:
    """Returns the exit status."""
    folders = {run.study.data: find_data(options.data, run.study.data) for run in runs}
    absent = ", ".join(f"'{FOLDERS[data][0]}'" for data, folder in folders.items() if not folder)
    if not any(folders.values()):
        sys.exit(f"give --data or HARNN_DATA_DIR a folder that holds any of {absent}")
    if absent:
        print(f"not run, for want of their data: {absent}", file=sys.stderr)

    def command_for(run: Run) -> list[str]:
        program = [str(BUILD / "bin/harnn"), *run.arguments]
        if run.row.command == "twin":
            program[:2] = [python_with_pytorch(), str(ROOT / "experiments/twin.py")]
        return [*program, "--data", str(folders[run.study.data])]

    runner = Runner(options.out, command_for)
    runner.run_all([run for run in runs if folders[run.study.data]], options.jobs)
    if runner.stopped:
        print("stopped; the same command continues", file=sys.stderr)
        return 130
    return 1 if runner.failures else 0


def main() -> int:
    options = parse_options()
    runs = choose_runs(options.patterns, options.seeds)
    if options.list:
        for run in runs:
            record = load_record(options.out, run)
            print(run.name, "done" if record and record.score is not None else "to do", sep="\t")
        return 0
    status = 0 if options.tables else execute(runs, options)
    studies = [study for study in STUDIES if any(run.study is study for run in runs)]
    for study in studies:
        print(f"## {study.name}\n\n{table(options.out, study)}")
    if options.write and status == 0:
        write_into(ROOT / "docs/results.md", options.out, studies)
    return status


if __name__ == "__main__":
    sys.exit(main())
