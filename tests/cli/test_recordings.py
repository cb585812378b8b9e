"""Recordings as people save them, through the tool."""

import csv
import io
import os
import pty
import shutil
import subprocess

import numpy as np
from conftest import BIN, recording, run, run_json


def rows(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def test_gestures_are_trials_in_training_scoring_and_prediction(tmp_path):
    for subject in range(3):
        for label, hertz, samples in (("circle", 1, 140), ("flick", 6, 40)):
            folder = tmp_path / f"data/subject{subject}/{label}"
            folder.mkdir(parents=True)
            for take in range(6):
                lines = recording(hertz, seed=take).splitlines()[: 1 + samples + 3 * take]
                (folder / f"{take}.csv").write_text("\n".join(lines))
    data, model = tmp_path / "data", tmp_path / "run/model.safetensors"
    assert run_json("inspect", data)["trials"]
    trained = run_json("train", "--data", data, "--out", tmp_path / "run")
    assert trained["test"]["windows"] == 12
    assert run_json("evaluate", model, "--data", data)["windows"] == 12
    predicted = rows(run("predict", model, data / "subject2", "--show-recording"))
    assert [row["recording"].split("/")[0] for row in predicted] == 6 * ["circle"] + 6 * ["flick"]
    assert all(row["recording"].startswith(row["label"]) for row in predicted)
    sliding = run("train", "--data", data, "--out", tmp_path / "b", "--trials", "off", status=1)
    assert "has the class flick" in sliding.stderr


def test_a_zipped_folder_is_predicted_like_the_folder(folder, model, tmp_path):
    archive = shutil.make_archive(tmp_path / "all", "zip", folder)
    plain = run("predict", model, folder)
    assert run("predict", model, archive).stdout == plain.stdout
    assert "--show-recording" in plain.stderr


def test_a_long_file_gives_the_predictions_of_a_live_signal(model, tmp_path):
    text = recording(1, seconds=900) + "".join(
        f"{900 + i / 50:.2f},{line.split(',', 1)[1]}\n"
        for i, line in enumerate(recording(4, seconds=300).splitlines()[1:])
    )
    (tmp_path / "long.csv").write_text(text)
    from_file = rows(run("predict", model, tmp_path / "long.csv"))
    live = rows(run("predict", model, "-", input=text))
    assert [(r["time"], r["label"]) for r in from_file] == [(r["time"], r["label"]) for r in live]
    confidences = [[float(r["confidence"]) for r in each] for each in (from_file, live)]
    np.testing.assert_allclose(*confidences, atol=1e-4)


def test_a_long_read_shows_a_bar_on_a_terminal_alone(model, tmp_path):
    (tmp_path / "long.csv").write_text(recording(1, seconds=3000))
    command = [BIN / "harnn", "predict", model, tmp_path / "long.csv", "--step", "2"]
    terminal, end = pty.openpty()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=end) as process:
        # While its output is not taken, the read cannot end, however fast the machine is.
        process.stdout.readline()
        subprocess.run(["sleep", "0.7"], check=True)
        process.stdout.read()
    assert b"reading [" in os.read(terminal, 10_000)
    assert "reading [" not in run(*command[1:-2]).stderr
