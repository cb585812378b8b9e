"""Every numeric flag in the help, with 0, a negative, a huge and a NaN value: nothing crashes.

The options of models and recipes are swept in study/misuse_test.cpp.
"""

import re
import subprocess

import pytest
from conftest import BIN, run

EXTREMES = ["0", "-1", "9223372036854775807", "1e308", "nan"]


def numeric_flags(command):
    flags = re.findall(r"^\s+(--[a-z0-9-]+) N\b", run(command, "--help-all").stdout, re.M)
    return sorted(
        {*flags, *({"--skip-lines", "--header-rows", "--time-column"} if "--rate" in flags else ())}
    )


@pytest.mark.parametrize(
    "command", ["train", "crossval", "evaluate", "predict", "inspect", "summary", "bench"]
)
def test_an_extreme_value_works_or_gets_an_error(command, folder, model, tmp_path):
    small = {"--data": folder, "--window": 32, "--step": 64, "--epochs": 1, "--widths": "4,4"}
    positional, usual = {
        "train": (["--overwrite"], {**small, "--out": tmp_path}),
        "crossval": (["--overwrite"], {**small, "--folds": 2, "--out": tmp_path}),
        "evaluate": ([model], {"--data": folder}),
        "predict": ([model, folder / "subject1/slow.csv"], {}),
        "inspect": ([folder], {}),
        "summary": ([], {"--model": "compact", "--window": 32, "--channels": 3, "--classes": 2}),
        "bench": (
            [],
            {
                "--model": "compact",
                "--window": 32,
                "--channels": 3,
                "--classes": 2,
                "--batch": 2,
                "--seconds": 0.01,
            },
        ),
    }[command]
    flags = numeric_flags(command)
    assert len(flags) >= 3
    faults = []
    for flag, value in [(None, None)] + [(flag, value) for flag in flags for value in EXTREMES]:
        given = {**usual, flag: value} if flag else usual
        line = [BIN / "harnn", command, *positional, *(f"{k}={v}" for k, v in given.items())]
        try:
            result = subprocess.run(line, capture_output=True, text=True, timeout=20)
        except subprocess.TimeoutExpired:
            faults.append(f"{flag}={value} does not end")
            continue
        assert flag or result.returncode == 0, result.stderr
        internal = re.search(r"bad_alloc|vector|out of memory|terminate", result.stderr)
        if result.returncode not in ((1, 2) if value == "nan" else (0, 1, 2)) or internal:
            faults.append(f"{flag}={value} ends with {result.returncode}: {result.stderr[-200:]}")
    assert not faults, "\n".join(faults)
