#!/usr/bin/env python3
"""Times harnn beside PyTorch, ONNX Runtime and OpenVINO, and prints medians and ratios.

It installs the peers into a virtual environment and builds harnn's side. Each runs in a
process of its own, on the same weights and inputs; outputs must agree with PyTorch's.
Each peer counts at its fastest setting. Run it on an idle machine.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from cases import CASES, TABLES
from contender import Contender

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("HARNN_BUILD_DIR", HERE.parent / "build"))
MEASURES = {
    "train": "Training step",
    "batch": "Inference, batch 100",
    "one": "One window, one thread",
}
# What holds each library to AVX2 on a processor that has more.
AVX2 = {
    "HARNN_ISA": "avx2",
    "ATEN_CPU_CAPABILITY": "avx2",
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
}


def set_up() -> str:
    """Returns the Python that has the peers."""
    script = """set -e; source "$0"; need_libraries; need libbenchmark-dev libdnnl-dev
        configure "$build" -DHARNN_BENCHMARKS=ON; compile "$build" compare_driver
        python_with peers"""
    command = ["bash", "-c", script, str(HERE.parent / "scripts/common.sh")]
    return subprocess.check_output(command, text=True).strip()


def check_agreement(contenders: list[Contender]) -> None:
    expected = next(c for c in contenders if c.name == "pytorch").facts["logits"]
    bound = 1e-4 * max(map(abs, expected))
    for contender in contenders:
        pairs = zip(contender.facts["logits"], expected, strict=True)
        if not all(abs(a - b) <= bound for a, b in pairs):
            sys.exit(f"{contender.name} does not give PyTorch's logits")


def race(commands: dict[str, list[Any]], options: argparse.Namespace) -> list[Contender]:
    """They take turns in short rounds, so that a drift of the machine's speed hits all alike."""
    with ExitStack() as stack:
        contenders = [stack.enter_context(closing(Contender(*each))) for each in commands.items()]
        for contender in contenders:
            contender.listen()
        for _ in range(options.rounds):
            for contender in contenders:
                contender.time_round(options.seconds / options.rounds)
        return contenders


def measure_case(name: str, python: str, options: argparse.Namespace) -> dict[str, list[Contender]]:
    """Everyone's results for each measure."""
    torches = ["pytorch", "pytorch-channels-last"] + ["pytorch-compiled"] * options.compile
    case = CASES[name]
    table = {}
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([python, HERE / "peers.py", "prepare", name, folder], check=True)
        for measure in options.measures:
            mode = "train" if measure == "train" else "infer"
            task = [folder, mode, *((1, 1) if measure == "one" else (100, options.threads))]
            # The other peers do not train, and cannot be held to AVX2.
            others = [] if mode == "train" or options.avx2 else ["onnxruntime", "openvino"]
            channels = case.raw_channels or case.shape[1]
            commands = {"harnn": [BUILD / "bin/compare_driver", case.model, channels, *task]}
            for peer in torches + others:
                commands[peer] = [python, HERE / "peers.py", peer, name, *task]
            table[measure] = race(commands, options)
            if mode == "infer":
                check_agreement(table[measure])
            times = ", ".join(f"{c.name} {c.ms:.4g}" for c in table[measure])
            print(f"{name} {measure}, ms: {times}", file=sys.stderr, flush=True)
    return table


def cell(values: dict[str, float], unit: str) -> tuple[str, float]:
    """harnn's figure beside the best of the peers', and how many times larger theirs is."""
    ours = values.pop("harnn")
    best = min(values, key=values.__getitem__)
    ratio = values[best] / ours
    return f"**{ratio:.2f}x** {ours:.4g} / {values[best]:.4g} {unit} ({best})", ratio


def report(tables: dict[str, dict[str, list[Contender]]]) -> None:
    first = next(iter(tables.values()))
    heads = ["Case", *(MEASURES[m] for m in first), *["Training memory"] * ("train" in first)]
    print("|", " | ".join(heads), "|")
    print("|---" * len(heads) + "|")
    ratios = []
    for name, table in tables.items():
        cells = [cell({c.name: c.ms for c in contenders}, "ms") for contenders in table.values()]
        if "train" in table:
            cells.append(cell({c.name: c.memory_mb for c in table["train"]}, "MB"))
        print("|", " | ".join([name, *(text for text, _ in cells)]), "|")
        ratios.append([ratio for _, ratio in cells])
    means = (
        f"**{statistics.geometric_mean(column):.2f}x**" for column in zip(*ratios, strict=True)
    )
    print("|", " | ".join(["Geometric mean", *means]), "|")
    print()
    for c in max(first.values(), key=len):
        print(f"{c.name}: {c.facts['version']}; {c.facts['base_mb']:.0f} MB before it is used")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--measures", nargs="+", choices=MEASURES, default=list(MEASURES))
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--seconds", type=float, default=1.5, help="least time for each median")
    parser.add_argument("--rounds", type=int, default=7, help="turns that this time is cut into")
    parser.add_argument("--avx2", action="store_true", help="hold harnn and PyTorch to AVX2")
    parser.add_argument("--compile", action=argparse.BooleanOptionalAction, default=True)
    options = parser.parse_args()
    python = set_up()
    if options.avx2:
        os.environ.update(AVX2)
    for table in TABLES:
        if names := [name for name in table if name in options.cases]:
            report({name: measure_case(name, python, options) for name in names})
            print(flush=True)


if __name__ == "__main__":
    main()
