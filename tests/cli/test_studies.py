"""Scores and result folders that could mislead without an error."""

import json
import os
import shutil

import numpy as np
import pytest
import safetensors
import safetensors.numpy
from conftest import ROOT, recording, run, run_json


@pytest.mark.parametrize("costs", ["0.000000001,1", "1,0.000000001"])
def test_a_grid_scores_the_finished_classifier(costs, tmp_path):
    flags = ["--model", "activity-image-plus", "--epochs", 1, "--folds", 2, "--step", 256]
    grid = ["--grid", f"cost={costs}", "--out", tmp_path]
    result = run_json("crossval", "--data", "simulated", *flags, *grid)
    assert [fold["chosen"]["cost"] for fold in result["folds"]] == [1, 1]


def test_evaluate_knows_the_training_data_after_any_max_gap(folder, tmp_path):
    data = shutil.copytree(folder, tmp_path / "data")
    for file in data.rglob("*.csv"):
        lines = file.read_text().splitlines(keepends=True)
        file.write_text("".join(lines[:200] + lines[300:]))
    flags = ["--data", data, "--out", tmp_path / "run", "--window", 50, "--epochs", 1]
    trained = run_json("train", *flags, "--max-gap", 5)
    model = tmp_path / "run/model.safetensors"
    assert run_json("evaluate", model, "--data", data)["confusion"] == trained["test"]["confusion"]
    (data / "subject1/slow.csv").write_text(recording(1, seed=9))
    assert "warning: " in run("evaluate", model, "--data", data).stderr


def test_resume_refuses_another_transform(tmp_path):
    train = ["train", "--data", "simulated", "--model", "activity-image", "--epochs", 1]
    run(*train, "--out", tmp_path)
    message = run(*train, "--out", tmp_path, "--resume", "--spectrum", "off", status=1).stderr
    assert "transform" in message


def test_a_folder_never_mixes_two_kinds_of_run(folder, tmp_path):
    flags = ["--data", folder, "--out", tmp_path, "--epochs", 1]
    run("train", *flags)
    run("crossval", *flags, "--overwrite")
    assert not (tmp_path / "model.safetensors").exists()
    before = (tmp_path / "metrics.json").read_text()
    assert "cross-validation" in run("train", *flags, "--resume", status=1).stderr
    assert (tmp_path / "metrics.json").read_text() == before


def test_seeds_do_not_multiply_the_windows(folder, tmp_path):
    flags = ["crossval", "--data", folder, "--epochs", 1, "--step", 256, "--json", "--out"]
    one, three = (run(*flags, tmp_path / str(n), "--seeds", n) for n in (1, 3))
    supports = [
        [each["support"] for each in json.loads(result.stdout)["pooled"]["per_class"]]
        for result in (one, three)
    ]
    assert supports[0] == supports[1]
    assert "windows, so the scores are rough" in one.stderr
    assert "windows, so the scores are rough" in three.stderr


def test_a_diverged_fold_is_in_the_report(folder, tmp_path):
    flags = ["--schedule", "step", "--step-epochs", 1, "--step-factor", 1e35, "--epochs", 3]
    run("crossval", "--data", folder, "--out", tmp_path, *flags)
    assert "NaN" in (tmp_path / "report.html").read_text()


def test_awkward_labels_survive_the_report_the_terminal_and_score(tmp_path):
    labels = ["-fall", "a" + "歩行" * 20, "red\x1b[31m"]
    lines = ["subject,label," + recording(1).splitlines()[0]]
    for subject in range(3):
        for k, label in enumerate(labels):
            for line in recording(k + 1).splitlines()[1:]:
                time, values = line.split(",", 1)
                lines.append(f"s{subject},{label},{float(time) + 12 * k:.2f},{values}")
    (tmp_path / "data.csv").write_text("\n".join(lines))
    out = tmp_path / "run"
    printed = run("train", "--data", tmp_path / "data.csv", "--out", out, "--epochs", 1)
    assert "\x1b" not in printed.stdout + printed.stderr
    assert "\x1b" not in run("inspect", tmp_path / "data.csv").stdout
    assert "歩行" in (out / "report.html").read_bytes().decode()
    assert "-fall" in run_json("score", out / "predictions.csv")["classes"]


def test_inherited_slurm_variables_do_not_start_mpi(folder, tmp_path):
    inherited = os.environ | {"SLURM_STEP_NUM_TASKS": "4", "SLURM_TASK_PID": "1"}
    run("train", "--data", folder, "--out", tmp_path, "--epochs", 1, env=inherited)


def test_a_model_opens_after_python_has_saved_it_again(model, tmp_path):
    released = sorted((ROOT / "tests/compatibility/v1/models").glob("*.safetensors"))
    for file in [model, *released]:
        with safetensors.safe_open(file, "numpy") as opened:
            metadata = opened.metadata()
        if metadata and metadata.get("format") == "harnn-model":
            again = tmp_path / file.name
            safetensors.numpy.save_file(safetensors.numpy.load_file(file), again, metadata)
            assert run_json("summary", again) == run_json("summary", file)
    assert len(list(tmp_path.iterdir())) > 2


@pytest.mark.parametrize(("shift", "words"), [(-4, "overlaps"), (4, "hole")])
def test_tensors_may_not_overlap_or_leave_holes(shift, words, model, tmp_path):
    whole = model.read_bytes()
    size = int.from_bytes(whole[:8], "little")
    header = json.loads(whole[8 : 8 + size])
    entry = header["conv1d_1.weight"]
    entry["data_offsets"] = (np.array(entry["data_offsets"]) + shift).tolist()
    text = json.dumps(header).encode()
    (tmp_path / "bad").write_bytes(len(text).to_bytes(8, "little") + text + whole[8 + size :])
    assert words in run("summary", tmp_path / "bad", status=1).stderr


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("deepconvlstm", {"optimiser": "rmsprop", "learning_rate": 0.001, "batch": 100}),
        ("single-accelerometer", {"optimiser": "rmsprop", "patience": 10}),
        ("res-bidir-lstm", {"optimiser": "adam", "l2": 0.005, "clip_norm": 15}),
        ("dense-convlstm", {"optimiser": "adadelta", "batch": 100}),
        ("activity-image", {"optimiser": "sgd", "scaling": "none"}),
        ("tinyhar", {"optimiser": "adam", "batch": 256}),
        ("inception-time", {"optimiser": "adam", "ensemble": 5}),
    ],
)
def test_recipe_paper(name, settings, folder, tmp_path):
    flags = ["--model", name, "--recipe", "paper", "--epochs", 1, "--window", 32, "--step", 128]
    recipe = run_json("train", "--data", folder, "--out", tmp_path, *flags)["recipe"]
    plain = {"rotation": 0, "label_smoothing": 0, "schedule": "constant", "epochs": 1}
    assert recipe.items() >= (settings | plain).items()
