"""scripts/reproduce, on simulated recordings under the name of a real data set."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from conftest import BIN, ROOT, run

sys.path.append(str(ROOT / "experiments"))

from experiment import Row, Run, Study
from runner import Record, load_record, save_record
from studies import STUDIES
from tables import parse, write_into


def command(data, out, *arguments):
    script = ROOT / "experiments/reproduce.py"
    return [sys.executable, "-B", script, "--data", data, "--out", out, *arguments]


def reproduce(*arguments, status=0):
    environment = os.environ | {"HARNN_BUILD_DIR": str(BIN.parent)}
    result = subprocess.run(command(*arguments), capture_output=True, text=True, env=environment)
    assert result.returncode == status, result.stderr
    return result


def test_it_stops_continues_and_marks_what_has_no_data(folder, tmp_path):
    (tmp_path / "UCI HAR Dataset").symlink_to(folder)
    arguments = (tmp_path, tmp_path / "out", "uci/compact", "skoda", "--seeds", "2", "--jobs", "1")
    with subprocess.Popen(command(*arguments), stdout=subprocess.DEVNULL) as process:
        while not (tmp_path / "out/uci/compact/seed-1/checkpoint.safetensors").exists():
            assert process.poll() is None
            time.sleep(0.002)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130

    result = reproduce(*arguments)
    assert "seed-0" not in result.stderr
    assert "uci/compact/seed-1: done" in result.stderr
    assert "resuming" in (tmp_path / "out/uci/compact/seed-1/log.txt").read_text()
    assert "| **100.0 ± 0.0** | 2 |" in result.stdout
    assert "| 95.8 | not run |" in result.stdout
    assert "no run matches 'ucl'" in reproduce(tmp_path, tmp_path, "ucl", status=1).stderr


def test_tables_give_the_mean_over_seeds_of_the_same_flags_alone(tmp_path):
    study = Study("toy", "uci", "", [Row("a", "--epochs 1", 50.0)])
    for seed, score in enumerate([0.8, 0.9, 0.1]):
        each = Run(study, study.rows[0], seed)
        (tmp_path / each.name).mkdir(parents=True)
        save_record(
            tmp_path / each.name, Record(each.arguments[: 9 if seed < 2 else 1], 2, 7, None, score)
        )
    assert load_record(tmp_path, each) is None
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- toy -->\nold\n<!-- end -->\nafter\n")
    write_into(page, tmp_path, [study])
    written = page.read_text()
    assert (
        "| a | 50.0 | **85.0 ± 7.1** | 2 | 7 | 2 s | `--epochs 1` |\n<!-- end -->\nafter" in written
    )
    write_into(page, tmp_path / "empty", [study])
    assert page.read_text() == written


def test_a_first_result_adds_its_table(tmp_path):
    study = Study("toy", "uci", "", [Row("a", "")])
    page = tmp_path / "page.md"
    page.write_text("before\n")
    write_into(page, tmp_path, [study])
    assert page.read_text() == "before\n"
    each = Run(study, study.rows[0], 0)
    (tmp_path / each.name).mkdir(parents=True)
    save_record(tmp_path / each.name, Record(each.arguments, 2, None, None, 0.5))
    write_into(page, tmp_path, [study])
    assert "<!-- toy -->\n| Run |" in page.read_text()


def test_a_partial_run_keeps_the_rows_that_the_page_has_more_of(tmp_path):
    def write(out, study, scores):
        for row, values in zip(study.rows, scores, strict=True):
            for seed, score in enumerate(values):
                each = Run(study, row, seed)
                (out / each.name).mkdir(parents=True)
                save_record(out / each.name, Record(each.arguments, 2, None, None, score))
        write_into(page, out, [study])
        return [line.split("|")[2].strip(" *") for line in page.read_text().splitlines()[5:-1]]

    page = tmp_path / "page.md"
    page.write_text("<!-- toy -->\n<!-- end -->\n")
    rows = [Row("a", ""), Row("b", "--epochs 2"), Row("c", "--epochs 3")]
    study = Study("toy", "uci", "--batch 8", rows)
    write(tmp_path / "1", study, [[0.1], [0.2, 0.2], [0.3]])
    assert write(tmp_path / "2", study, [[], [0.5], [0.6]]) == ["10.0", "20.0 ± 0.0", "60.0"]
    # Figures do not outlive the flags that gave them, be those a row's or the study's.
    study = replace(study, rows=[rows[0], Row("b", "--epochs 9"), rows[2]])
    assert write(tmp_path / "3", study, [[], [], []]) == ["10.0", "not run", "60.0"]
    study = replace(study, flags="--batch 9")
    assert write(tmp_path / "4", study, [[], [], []]) == ["not run"] * 3


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.name)
def test_the_tool_takes_every_row_and_the_docs_have_its_table(study, tmp_path):
    for row in study.rows:
        assert row.flags.count("--") <= 5
        if row.command != "twin":
            arguments = Run(study, row, 0).arguments
            log = run(*arguments, "--data", tmp_path / "absent", "--out", tmp_path, status=1).stderr
            assert "No such file" in log
    page = (ROOT / "docs/results.md").read_text()
    if f"| `{study.name}` |" not in page.split("## Not run")[1]:
        table = page.split(f"<!-- {study.name} -->\n")[1].split("<!-- end -->")[0]
        flags = {name: line.get("Flags", "") for name, line in parse(study, table).items()}
        assert flags == {row.name: row.flags and f"`{row.flags}`" for row in study.rows}
