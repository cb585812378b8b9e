"""The time and the peak memory of `harnn predict` on simulated recordings of growing length.

usage: python benchmarks/long_recording.py [HOURS ...]
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TOOL = Path(os.environ.get("HARNN_BUILD_DIR", Path(__file__).parents[1] / "build")) / "bin/harnn"
RATE = 100
HEADER = "time,acc_x,acc_y,acc_z,gyro_x,gyro_y,gyro_z\n"


def write_recording(path: Path, hours: float) -> None:
    """Six channels at 100 Hz, which repeat every minute."""
    minute = [
        ",".join(f"{math.sin(i * (1 + i // 1500) / 20 + channel):.3f}" for channel in range(6))
        for i in range(60 * RATE)
    ]
    with path.open("w") as file:
        file.write(HEADER)
        for start in range(round(hours * 60)):
            file.writelines(
                f"{60 * start + i / RATE:.2f},{values}\n" for i, values in enumerate(minute)
            )


def measure(command: list[str | Path]) -> tuple[float, float]:
    """Seconds, and the peak of resident memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(f"this failed: {' '.join(map(str, command))}")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure([TOOL, "train", "--data", "simulated", "--epochs", "1", "--out", folder])
        # A build with CUDA starts far higher, because NVIDIA's libraries are loaded.
        print(
            f"The tool takes {measure([TOOL, '--version'])[1]:.0f} MB before it reads anything.\n"
        )
        print("| Hours at 100 Hz | File, MB | Seconds | Peak memory, MB |\n|---|---|---|---|")
        for hours in map(float, sys.argv[1:] or ["1", "24", "168"]):
            path = folder / "long.csv"
            write_recording(path, hours)
            seconds, peak = measure([TOOL, "predict", folder / "model.safetensors", path])
            print(f"| {hours:g} | {path.stat().st_size / 1e6:.0f} | {seconds:.1f} | {peak:.0f} |")


if __name__ == "__main__":
    main()
