"""Builds a C export named har, and runs it on the host or on a Cortex-M that QEMU emulates."""

import re
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "examples/bare_metal"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]


class Call(IntEnum):
    CLASSIFY = 0
    PUSH = 1
    CLASSIFY_TRIAL = 2
    RESET = 3


@dataclass(frozen=True)
class Board:
    flags: str
    machine: str = "mps2-an385"
    memory: str = "4M"
    # The free-running counter of the FPGA's I/O block. The driver checks its rate.
    counter: str = "0x40028018"
    counter_mhz: int = 25


BOARDS = {
    # QEMU's only Cortex-M0 board has 16 kB of RAM, so the M3's runs the M0's code.
    "m0": Board("-mcpu=cortex-m0"),
    "m3": Board("-mcpu=cortex-m3"),
    "m4": Board("-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16", "mps2-an386"),
    "m55": Board("-mcpu=cortex-m55 -mfloat-abi=hard", "mps3-an547", "512K", "0x49302018", 20),
}


def checked(command: Iterable[object], folder: Path) -> str:
    words = list(map(str, command))
    result = subprocess.run(words, cwd=folder, capture_output=True, text=True, errors="replace")
    if result.returncode != 0:
        raise RuntimeError(f"{words[0]} ended with {result.returncode}:\n{result.stderr[:4000]}")
    return result.stdout


def macro(folder: Path, name: str) -> int:
    found = re.search(rf"#define HAR_{name} (\d+)", (folder / "har.h").read_text())
    if not found:
        raise KeyError(name)
    return int(found[1])


def cross_compiler(core: str) -> list[str]:
    sections = ["-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections", "-nostartfiles"]
    return ["arm-none-eabi-gcc", *STRICT, "-O2", "-mthumb", *BOARDS[core].flags.split(), *sections]


def build(folder: Path, target: str, flags: Iterable[str] = ()) -> list[str]:
    """Returns the command that runs the driver. A target is a core, `host` or `sanitized`."""
    common = ["-I.", "har.c", ROOT / "benchmarks/board_driver.c", "-o", target, *flags]
    if "har_classify_trial" in (folder / "har.h").read_text():
        common.append("-DWITH_TRIALS")
    if target not in BOARDS:
        sanitizers = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
        checked(
            ["gcc", *STRICT, *(["-O2"] if target == "host" else sanitizers), *common, "-lm"], folder
        )
        # The sanitizers of older compilers cannot cope with wide address randomisation.
        return ["setarch", "-R", f"./{target}"]
    board = BOARDS[target]
    firmware = [
        f"-DCOUNTER_ADDRESS={board.counter}",
        f"-DCOUNTER_MHZ={board.counter_mhz}",
        "--specs=rdimon.specs",
        f"-Wl,--defsym=memory_size={board.memory}",
        f"-T{EXAMPLE / 'board.ld'}",
        EXAMPLE / "startup.c",
    ]
    checked([*cross_compiler(target), *common, *firmware, "-lm"], folder)
    options = "-nodefaults -display none -nic none -semihosting -icount shift=7,sleep=off"
    return ["qemu-system-arm", "-machine", board.machine, *options.split(), "-kernel", target]


def run_calls(
    folder: Path, target: str, calls: Iterable[tuple[Call, ArrayLike]], flags: Iterable[str] = ()
) -> NDArray[np.void]:
    """One record for each prediction. Instructions and stack bytes are 0 on the host."""
    with (folder / "input.bin").open("wb") as file:
        for kind, samples in calls:
            values = np.asarray(samples, "<f4")
            file.write(np.array([kind, len(values)], "<i4").tobytes() + values.tobytes())
    checked(build(folder, target, flags), folder)
    counts = [(name, "<i4") for name in ("label", "unfamiliar", "instructions", "stack")]
    record = np.dtype([*counts, ("probabilities", "<f4", (macro(folder, "CLASSES"),))])
    return np.fromfile(folder / "output.bin", record)


def linked_size(folder: Path, core: str) -> tuple[int, int]:
    """Flash and static RAM of a program that has only the export, one state and what they call."""
    (folder / "state.c").write_text('#include "har.h"\nhar_state state;\n')
    public = set(re.findall(r"\b(har_\w+)[([]", (folder / "har.h").read_text()))
    kept = [f"-Wl,-u,{name}" for name in [*sorted(public), "state"]]
    sources = ["har.c", "state.c", "-lm", "-o", "alone"]
    checked([*cross_compiler(core), "-Wl,-e,har_push", *kept, *sources], folder)
    sizes = checked(["arm-none-eabi-size", "alone"], folder).splitlines()[1].split()
    code, data, zeroed = map(int, sizes[:3])
    return code + data, data + zeroed
