"""No false score, no lost file and no ruined model, on simulated recordings."""

import csv
import json
import re
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from conftest import BIN, ROOT, run, run_json
from test_field import motion, table, write, write_people

QUICK = ["--model", "tiny", "--window", 50, "--epochs", 2]


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    return write_people(tmp_path_factory.mktemp("people"))


@pytest.fixture(scope="module")
def base(people, tmp_path_factory):
    out = tmp_path_factory.mktemp("base")
    run("train", "--data", people, "--out", out, *QUICK[:4], "--epochs", 15)
    return out / "model.safetensors"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def start(*arguments, **options):
    return subprocess.Popen([BIN / "harnn", *map(str, arguments)], text=True, **options)


def test_every_score_over_a_copy_says_that_it_leaks(people, tmp_path):
    data = shutil.copytree(people, tmp_path / "data")
    shutil.copytree(data / "subject1", data / "subject9")
    assert "'subject9/run.csv' repeats 'subject1/run.csv'" in run("inspect", data).stdout
    for command in ("train", "crossval"):
        out = tmp_path / command
        result = run(command, "--data", data, "--out", out, *QUICK)
        assert "the test data leaks" in result.stdout
        assert "subject9/run.csv" in result.stderr
        assert "The test data leaks" in (out / "report.html").read_text()
        assert json.loads((out / "metrics.json").read_text())["leaks"]
    folds = json.loads((tmp_path / "crossval/metrics.json").read_text())["folds"]
    assert [fold["leaks"] for fold in folds] == [False, True, False, False, False, True]
    model = tmp_path / "train/model.safetensors"
    assert run_json("evaluate", model, "--data", data)["leaks"]
    assert run_json("export", model, "--c", tmp_path / "c", "--int8", "--data", data)["leaks"]


def test_a_model_knows_what_it_and_its_parent_saw(people, base, tmp_path):
    assert not run_json("evaluate", base, "--data", people)["leaks"]
    assert run_json("evaluate", base, "--data", people, "--all")["leaks"]
    tune = ["train", "--from", base, "--epochs", 1, "--overwrite", "--out", tmp_path / "tuned"]
    assert not run_json(*tune, "--data", people)["leaks"]
    assert run_json(*tune, "--data", people, "--test-subjects", "subject0")["leaks"]

    run(*tune, "--data", people / "subject4", "--test-fraction", 0)
    tuned = tmp_path / "tuned/model.safetensors"
    for subject in ("subject0", "subject4"):
        renamed = shutil.copytree(people / subject, tmp_path / f"new-{subject}")
        assert run_json("evaluate", tuned, "--data", renamed)["leaks"]
    write(tmp_path / "later/subject0/run.csv", table(motion("run", seed=77)))
    write(tmp_path / "later/subject8/walk.csv", table(motion("walk", seed=78)))
    result = run("evaluate", tuned, "--data", tmp_path / "later", "--json")
    assert not json.loads(result.stdout)["leaks"]
    assert "trained on subjects named subject0;" in result.stderr


def test_missing_classes_are_told_before_training(people, tmp_path):
    data = shutil.copytree(people, tmp_path / "data")
    write(data / "subject4/wave.csv", table(motion("wave"), (" (g)", " (rad/s)")))
    command = ["train", "--data", data, "--out", tmp_path / "run", "--overwrite", *QUICK]
    log = run(*command).stderr
    assert log.index("will not cover wave") < log.index("epoch 1")
    result = run(*command, "--test-subjects", "subject4", "--json")
    assert result.stderr.index("No training window has the class wave") < result.stderr.index(
        "epoch 1"
    )
    assert any("No training window" in text for text in json.loads(result.stdout)["warnings"])


def test_no_command_replaces_an_input_or_another_kind_of_file(people, base, tmp_path):
    data = shutil.copytree(people, tmp_path / "data")
    model = shutil.copytree(base.parent, tmp_path / "run") / base.name
    files = sorted((data / "subject0").iterdir())
    for name in ("page.html", "other.onnx", "c/har.h", "mine/predictions.csv", "my/report.html"):
        write(tmp_path / name, "the user's own\n")
    (tmp_path / "link.html").symlink_to(files[0])
    before = contents(tmp_path)
    again = ["--data", data, "--overwrite", "--out"]
    for command in [
        ["predict", model, "--report", *files],
        ["predict", model, files[0], "--report", tmp_path / "link.html"],
        ["predict", model, files[0], "--report", model],
        ["predict", model, files[0], "--report", tmp_path / "page.html"],
        ["predict", model, files[0], "--report", tmp_path / "run/report.html"],
        ["predict", model, files[0], "--report", data],
        ["export", model, "--onnx", model],
        ["export", model, "--onnx", tmp_path / "other.onnx"],
        ["export", model, "--c", tmp_path / "c"],
        ["train", *again, tmp_path / "mine"],
        ["crossval", *again, tmp_path / "my"],
        ["train", "--from", model, *again, tmp_path / "run"],
    ]:
        result = run(*command, status=1)
        assert "will not write" in result.stderr, command
        assert result.stdout == ""
    for command in [
        ["train", *again, data],
        ["crossval", *again, data / "subject1"],
        ["train", "--data", *files, "--out", data / "subject0"],
    ]:
        assert "holds the data" in run(*command, status=1).stderr
    assert contents(tmp_path) == before

    write(data / "run/log.txt", "")
    for _ in range(2):
        run("predict", model, files[0], "--report", tmp_path / "day.html")
        run("export", model, "--onnx", tmp_path / "model.onnx")
        run("train", *again, data / "run", *QUICK)


def test_a_run_locks_its_folder_and_a_killed_one_leaves_nothing_behind(people, tmp_path):
    command = ["train", "--data", people, "--out", tmp_path, *QUICK[:4]]
    first = start(*command, "--epochs", 100000, "--threads", 1, stderr=subprocess.DEVNULL)
    try:
        while not (tmp_path / "checkpoint.safetensors").exists() and first.poll() is None:
            time.sleep(0.01)
        assert "another run is writing" in run(*command, "--overwrite", status=1).stderr
    finally:
        first.kill()
        first.wait()
    write(tmp_path / "model.safetensors.partial-12-34", "half")
    write(tmp_path / "notes.partial-12-34", "the user's own")
    run(*command, "--epochs", 1, "--overwrite")
    left = [
        path.name for path in tmp_path.iterdir() if "partial" in path.name or "lock" in path.name
    ]
    assert left == ["notes.partial-12-34"]


def test_resume_continues_only_its_own_run(people, base, tmp_path):
    def refused(out, *command):
        before = contents(out)
        assert "cannot resume" in run(*command, "--out", out, "--resume", status=1).stderr
        assert contents(out) == before

    tune = ["train", "--from", base, "--data", people, "--epochs", 1]
    other = shutil.copytree(base.parent, tmp_path / "other")
    refused(other, *tune)
    own = ["train", "--data", people, "--out", other, *QUICK[:4], "--resume", "--epochs"]
    assert "its orientation is 'fixed'" in run(*own, 15, "--orientation", "any", status=1).stderr
    assert "of a longer run" in run(*own, 3, status=1).stderr
    for checkpoint in other.glob("checkpoint*"):
        checkpoint.unlink()
    refused(other, "train", "--data", people, *QUICK)
    for _ in range(2):
        run(*tune, "--out", tmp_path / "tuned", "--resume")
    refused(tmp_path / "tuned", *tune, "--seed", 1)
    folds = ["crossval", "--data", people, "--folds", 2, *QUICK]
    run(*folds, "--out", tmp_path / "folds")
    refused(tmp_path / "folds", *folds, "--seed", 5)


@pytest.mark.parametrize("ending", ["interrupt", "bad row"])
def test_the_end_of_a_live_signal_keeps_its_bouts_and_its_report(base, tmp_path, ending):
    text = table(np.concatenate([motion("still", 20), motion("run", 20)]))
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    live = start("predict", base, "-", "--segments", "--report", tmp_path / "a.html", **pipes)
    live.stdin.write(
        text + ("40.00,0.1,0" if ending == "interrupt" else "40,x,0,0,0,0,0\n41,0,0,0,0,0,0\n")
    )
    live.stdin.flush()
    lines = [live.stdout.readline(), live.stdout.readline()]
    if ending == "interrupt":
        live.send_signal(signal.SIGINT)
    assert live.wait(60) == (130 if ending == "interrupt" else 1)
    bouts = list(csv.DictReader(lines + live.stdout.readlines()))
    assert [bout["label"] for bout in bouts] == ["still", "run"]
    assert "Time in each activity" in (tmp_path / "a.html").read_text()


def test_a_huge_value_costs_only_its_windows(base, tmp_path):
    released = ROOT / "tests/compatibility/v2/models/compact.safetensors"
    samples = motion("walk", 30)
    clean = write(tmp_path / "clean.csv", table(samples))
    samples[700, 0] = 1e30
    huge = write(tmp_path / "huge.csv", table(samples))
    for model in (base, released):
        expected = run("predict", model, clean).stdout.splitlines()
        for result in (
            run("predict", model, huge),
            run("predict", model, "-", input=huge.read_text()),
        ):
            assert re.search(r"1e\+30 in 'acc_x.*' at 14.00 s", result.stderr)
            rows = zip(result.stdout.splitlines(), expected, strict=True)
            assert sum(a.split(",")[:2] != b.split(",")[:2] for a, b in rows) <= 2


def test_short_bouts_are_kept_and_placed(tmp_path):
    def day(seed):
        """Standing still, with a second of running every ten."""
        samples, running = motion("still", 120, seed), motion("run", 120, seed + 50)
        in_burst = np.arange(6000) % 500 // 50 == 5
        samples[in_burst] = running[in_burst]
        return table(samples, labels=["burst" if own else "Null" for own in in_burst])

    for subject in range(4):
        write(tmp_path / f"data/subject{subject}.csv", day(subject))
    flags = ["--model", "tiny", "--window", 64, "--step", 8, "--epochs", 8]
    run("train", "--data", tmp_path / "data", "--out", tmp_path / "run", *flags)
    new = write(tmp_path / "new.csv", day(9))

    def bursts(*flags):
        result = run("predict", tmp_path / "run/model.safetensors", new, "--segments", *flags)
        rows = csv.DictReader(result.stdout.splitlines())
        return [(float(r["start"]), float(r["end"])) for r in rows if r["label"] == "burst"]

    assert np.array(bursts()) == pytest.approx(np.arange(12)[:, None] * 10 + [5, 6], abs=0.3)
    assert bursts("--shortest-bout", "4s") == []


def test_a_released_parent_has_no_ranges_to_reassure_with(tmp_path):
    released = ROOT / "tests/compatibility/v2/models/compact.safetensors"
    write(tmp_path / "few/a.csv", table(motion("still", 2), labels=["lean"] * 100))
    run("train", "--from", released, "--data", tmp_path / "few", "--out", tmp_path / "tuned")
    command = ["export", tmp_path / "tuned/model.safetensors", "--c", tmp_path / "c", "--int8"]
    log = run(*command, "--data", tmp_path / "few").stderr
    assert "The calibration data lacks 6 of the 7 classes" in log
    assert "may get those wrong" in log


def test_a_version_1_model_survives_a_file_that_overflows_it(tmp_path):
    samples = motion("walk", 1.2)
    samples[20, 0] = 3e38
    released = ROOT / "tests/compatibility/v1/models/compact.safetensors"
    result = run("predict", released, write(tmp_path / "a.csv", table(samples)))
    assert "make the network overflow" in result.stderr


def test_a_run_of_version_2_is_read_as_it_was_then(tmp_path):
    """It joined the recordings 1 and 11, kept a copy of the label, and tested the last subject."""
    released = ROOT / "tests/compatibility/v2-run"
    data, model = released / "data.csv", released / "run/model.safetensors"
    assert run_json("inspect", data)["recordings"] == 11
    scores = run_json("evaluate", model, "--data", data)
    assert (scores["scored"], scores["leaks"]) == ("subjects d", False)
    out = shutil.copytree(released / "run", tmp_path / "run")
    flags = ["--model", "tiny", "--widths", 4, "--window", 16, "--trials", "off", "--refit", 0]
    resumed = run_json("train", "--data", data, "--out", out, *flags, "--epochs", 3, "--resume")
    assert (resumed["split"], len(resumed["history"]["epochs"])) == ("subjects d", 3)

    tune = ["train", "--from", model, "--epochs", 1, "--overwrite", "--out", tmp_path / "tuned"]
    assert run_json(*tune, "--data", data, "--test-subjects", "b")["leaks"]
    last = [line for line in data.read_text().splitlines(True) if line[0] in "sd"]
    run(*tune, "--data", write(tmp_path / "d.csv", "".join(last)), "--test-fraction", 0)
    child = tmp_path / "tuned/model.safetensors"
    assert "(in data.csv a 1" in run("evaluate", child, "--data", data).stderr


def test_a_released_model_takes_its_data_from_a_pipe(tmp_path):
    released = ROOT / "tests/compatibility/v2-run"
    model = released / "run/model.safetensors"
    lines = (released / "data.csv").read_text().splitlines(True)
    text = "".join(line for line in lines if line[0] in "sd")
    # The model's own reading flag is given, since trying a saved one takes a read of its own.
    data = ["--trials", "off", "--data"]
    from_file = run_json("evaluate", model, *data, write(tmp_path / "d.csv", text))
    piped = json.loads(run("evaluate", model, *data, "/dev/stdin", "--json", input=text).stdout)
    assert (piped["windows"], piped["accuracy"]) == (from_file["windows"], from_file["accuracy"])
    tune = ["train", "--from", model, "--epochs", 1, "--test-fraction", 0]
    run(*tune, *data, "/dev/stdin", "--out", tmp_path / "tuned", input=text)
    assert (tmp_path / "tuned/model.safetensors").exists()
