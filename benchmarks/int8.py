#!/usr/bin/env python3
"""Times harnn's int8 inference beside its own fp32, and the int8 of ONNX Runtime and OpenVINO.

The peers run the graphs of ONNX Runtime's quantiser. Each time is followed by the root mean square
error of the logits against fp32, as a share of theirs. Run it on an idle machine.
"""

import argparse
import math
import os
import subprocess
import tempfile
from typing import Any

from cases import CASES
from compare import BUILD, HERE, race, set_up
from contender import Contender

PEERS = (("onnxruntime", "static"), ("onnxruntime", "dynamic"), ("openvino", "static"))


def cell(name: str, python: str, folder: str, batch: int, options: argparse.Namespace) -> str:
    case = CASES[name]
    task = [batch, 1 if batch == 1 else options.threads]
    driver = [BUILD / "bin/compare_driver", case.model, case.raw_channels or case.shape[1], folder]
    commands: dict[str, list[Any]] = {mode: [*driver, mode, *task] for mode in ("infer", "int8")}
    for peer, method in PEERS:
        script = [python, HERE / "peers.py", peer, name, folder]
        commands[f"{peer} {method}"] = [*script, "infer", *task, method]
    fp32, ours, *peers = race(commands, options)
    best = min(peers, key=lambda peer: peer.ms)

    def timed(contender: Contender) -> str:
        exact = fp32.facts["logits"]
        error = math.dist(contender.facts["logits"], exact) / math.hypot(*exact)
        return f"{contender.ms:.3g} ms ({error:.1%})"

    ratios = f"**{fp32.ms / ours.ms:.2f}x** | **{best.ms / ours.ms:.2f}x**"
    return f"{timed(ours)} | {ratios} {timed(best)}, {best.name}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--seconds", type=float, default=0.7, help="least time for each median")
    parser.add_argument("--rounds", type=int, default=7, help="turns that this time is cut into")
    options = parser.parse_args()
    python = set_up()
    print("| Case | Batch | harnn's int8 | Against its fp32 | Against the fastest peer's int8 |")
    print("|---" * 5 + "|")
    for name in options.cases:
        with tempfile.TemporaryDirectory() as folder:
            for step in ("prepare", "quantise"):
                subprocess.run([python, HERE / "peers.py", step, name, folder], check=True)
            for batch in (100, 1):
                print(
                    f"| {name} | {batch} | {cell(name, python, folder, batch, options)} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
