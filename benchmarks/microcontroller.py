"""Exports a model, and measures it on emulated Cortex-M cores: instructions, flash and RAM.

With --windows it also checks that each core gives the host's very probabilities for every window.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from boards import BOARDS, ROOT, Call, linked_size, macro, run_calls

TOOL = Path(os.environ.get("HARNN_BUILD_DIR", ROOT / "build")) / "bin/harnn"


def outside_the_kernels(folder: Path, core: str, calls: list[Any]) -> int:
    """The instructions that are left when the int8 layers are never called."""
    other = folder / "without"
    other.mkdir(exist_ok=True)
    (other / "har.h").write_text((folder / "har.h").read_text())
    source = re.sub(r"(?m)^  (\w+_int8\()", r"  if (!work) \1", (folder / "har.c").read_text())
    (other / "har.c").write_text(source)
    return int(run_calls(other, core, calls)["instructions"].max())


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/microcontroller", description=__doc__)
    add = parser.add_argument
    add("model", help="a model file")
    add("--data", help="the data that it was trained on; with it, the export is in int8")
    add("--windows", type=Path, help="a .npy file of raw windows [count, time, channels]")
    add("--cores", nargs="+", default=list(BOARDS), choices=list(BOARDS))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        int8 = ["--int8", "--data", options.data] if options.data else []
        subprocess.run([TOOL, "export", options.model, "--c", folder, *int8], check=True)
        shape = (1, macro(folder, "WINDOW"), macro(folder, "CHANNELS"))
        noise = np.random.default_rng(0).normal(0, 0.3, shape)
        windows = np.load(options.windows) if options.windows else noise
        calls = [(Call.CLASSIFY, window) for window in windows]
        host = run_calls(folder, "host", calls)
        print("\n| Core | Instructions | In int8 kernels | Flash | RAM | Windows as on the host |")
        print("|---|---|---|---|---|---|")
        differing = 0
        for core in options.cores:
            board = run_calls(folder, core, calls)
            same = int((board["probabilities"] == host["probabilities"]).all(1).sum())
            differing += len(calls) - same
            worst = int(board["instructions"].argmax())
            total = int(board["instructions"][worst])
            kernels = total - outside_the_kernels(folder, core, [calls[worst]]) if int8 else 0
            flash, static = linked_size(folder, core)
            cells = [f"{n:,}" for n in (total, kernels, flash, static + board["stack"].max(), same)]
            print(f"| {core.upper()} | {' | '.join(cells)} of {len(calls):,} |", flush=True)
    return 1 if differing else 0


if __name__ == "__main__":
    sys.exit(main())
