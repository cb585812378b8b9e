"""The harnn tool, as a user runs it."""

import csv
import json
import resource
import select
import signal
import subprocess
import time
import warnings
import zlib

import numpy as np
import pytest
import safetensors
from conftest import BIN, CHANNELS, recording, run, run_json
from sklearn import metrics


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def test_train_then_evaluate(model, folder):
    trained = json.loads((model.parent / "metrics.json").read_text())
    assert trained["split"] == "subjects subject3"
    assert trained["test"]["accuracy"] > 0.95
    assert trained["seconds"] > 0
    again = run_json("evaluate", model, "--data", folder)
    assert again["confusion"] == trained["test"]["confusion"]
    assert again["classes"] == ["fast", "slow"]
    assert run_json("evaluate", model, "--data", folder, "--all")["windows"] == 3 * again["windows"]


def test_python_reads_the_model_file_as_documented(model):
    with safetensors.safe_open(model, "numpy") as file:
        metadata = file.metadata()
        checksum = zlib.crc32(metadata["description"].encode())
        for name in file.offset_keys():
            checksum = zlib.crc32(name.encode() + file.get_tensor(name).tobytes(), checksum)
    assert (metadata["format_version"], metadata["checksum"]) == ("3", str(checksum))
    assert json.loads(metadata["description"])["channels"] == CHANNELS


def test_predict_matches_channels_by_name_and_resamples(model, tmp_path):
    file = tmp_path / "new.csv"
    file.write_text(recording(4, seconds=4, rate=200, channels=CHANNELS[::-1]))
    labelled = rows(run("predict", model, file, "--step", 50).stdout)
    assert [(r["time"], r["label"]) for r in labelled] == [(f"{s}.9800", "fast") for s in range(4)]
    assert {r["label"] for r in rows(run("predict", model, file, "--smoothing", 3).stdout)} == {
        "fast"
    }
    file.write_text("".join(line.split(",", 1)[1] for line in recording(1).splitlines(True)[1:]))
    assert {r["label"] for r in rows(run("predict", model, file).stdout)} == {"slow"}
    file.write_text(recording(4, channels=CHANNELS[:5]))
    assert "the channel 'gyro_z' is missing" in run("predict", model, file, status=1).stderr
    file.write_text(recording(4)[:1500])
    assert "window of 50 samples" in run("predict", model, file, status=1).stderr


def test_predict_answers_a_live_source_before_it_ends(model, tmp_path):
    text = recording(1, seconds=3)
    (tmp_path / "same.csv").write_text(text)
    expected = rows(run("predict", model, tmp_path / "same.csv").stdout)
    lines = text.splitlines(keepends=True)
    pipe = subprocess.PIPE
    with subprocess.Popen([BIN / "harnn", "predict", model, "-"], stdin=pipe, stdout=pipe) as live:
        live.stdin.write("".join(lines[:51]).encode())
        live.stdin.flush()
        assert select.select([live.stdout], [], [], 20)[0]
        streamed = rows(live.communicate("".join(lines[51:]).encode())[0].decode())
    assert [(r["time"], r["label"]) for r in streamed] == [
        (r["time"], r["label"]) for r in expected
    ]
    bare = "".join(line.split(",", 1)[1] for line in lines[1:])
    assert rows(run("predict", model, "-", input=bare).stdout) == streamed


@pytest.mark.parametrize("seed", range(5))
def test_scores_equal_scikit_learn(seed, tmp_path):
    random = np.random.default_rng(seed)
    # Some classes are never true, and some never predicted.
    truth = random.integers(0, 5, 40)
    guess = np.where(random.random(40) < 0.5, truth, random.integers(0, 7, 40)).clip(1)
    file = tmp_path / "pairs.csv"
    file.write_text("Prediction;Truth\n" + "".join(map("{};{}\n".format, guess, truth)))
    scores = run_json("score", file)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = {
            "accuracy": metrics.accuracy_score(truth, guess),
            "weighted_f1": metrics.f1_score(truth, guess, average="weighted"),
            "macro_f1": metrics.f1_score(truth, guess, average="macro"),
            "macro_accuracy": metrics.balanced_accuracy_score(truth, guess),
        }
        per_class = np.transpose(metrics.precision_recall_fscore_support(truth, guess))
    assert {key: scores[key] for key in expected} == pytest.approx(expected, abs=1e-14)
    assert scores["confusion"] == metrics.confusion_matrix(truth, guess).tolist()
    keys = ("precision", "recall", "f1", "support")
    np.testing.assert_allclose([[c[k] for k in keys] for c in scores["per_class"]], per_class)


def test_inspect_summary_bench_and_crossval_give_their_keys(folder, tmp_path):
    seen = run_json("inspect", folder)
    assert (seen["recordings"], seen["samples"], seen["rate_hz"]) == (6, 3600, 50)
    assert (seen["channels"], seen["classes"], len(seen["subjects"])) == (
        CHANNELS,
        ["fast", "slow"],
        3,
    )
    shape = ["--model", "deepconvlstm", "--window", 24, "--classes", 18, "--channels"]
    assert "3,965,522" in run("summary", *shape, 113).stdout
    summary = run_json("summary", *shape, 113)
    assert sum(layer["parameters"] for layer in summary["layers"]) == summary["parameters"]
    times = run_json("bench", *shape, 2, "--batch", 2, "--seconds", 0.01)
    for key in ("train_step_ms", "infer_batch_ms", "infer_one_ms", "stream_sample_ms"):
        assert times[key] > 0
    run("crossval", "--data", folder, "--out", tmp_path, "--by", "subject", "--epochs", 1)
    result = json.loads((tmp_path / "metrics.json").read_text())
    assert result["pooled"]["windows"] == sum(fold["windows"] for fold in result["folds"]) == 48
    assert (tmp_path / "report.html").exists()


def test_crossval_can_leave_the_test_subjects_out(folder, tmp_path):
    folds = ["crossval", "--data", folder, "--out", tmp_path, "--epochs", 1, "--without-test"]
    assert list(run_json(*folds)["pooled"]["per_subject"]) == ["subject1", "subject2"]


@pytest.mark.parametrize(
    ("status", "words", "arguments"),
    [
        (2, "subcommand", ""),
        (2, "--data", "train --out OUT"),
        (2, "lenet", "train --model lenet --data simulated --out OUT"),
        (2, "whole number", "train --epochs many --data simulated --out OUT"),
        (2, "--window", "summary --model compact"),
        (1, "No such file", "train --data nowhere --out OUT"),
        (1, "too short", "train --model deepconvlstm --window 9 --data simulated --out OUT"),
        (1, "cannot use the output folder", "train --data simulated --out /dev/null/run"),
        (1, "No such file", "evaluate nothing.safetensors --data simulated"),
    ],
)
def test_exit_status_and_message(status, words, arguments, tmp_path):
    result = run(*arguments.replace("OUT", str(tmp_path)).split(), status=status)
    assert words in result.stderr
    assert result.stdout == ""


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_resumes_to_the_same_file(how, tmp_path):
    train = ["train", "--data", "simulated", "--epochs", "12", "--threads", "1", "--out"]
    run(*train, tmp_path / "whole")
    with subprocess.Popen([BIN / "harnn", *train, tmp_path / "cut"]) as process:
        while not (tmp_path / "cut/checkpoint.safetensors").exists():
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(how)
    assert process.returncode == (130 if how == signal.SIGINT else -9)
    assert "earlier run" in run(*train, tmp_path / "cut", status=1).stderr
    assert "resuming" in run(*train, tmp_path / "cut", "--resume").stderr
    files = [(tmp_path / name / "model.safetensors").read_bytes() for name in ("whole", "cut")]
    assert files[0] == files[1]


def test_a_full_disk_leaves_the_earlier_run_whole(folder, tmp_path):
    train = ["train", "--data", folder, "--out", tmp_path, "--epochs", 1, "--overwrite"]
    run(*train)
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    assert "cannot write" in run(*train, "--seed", 1, status=1, preexec_fn=little_room).stderr
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_int8_predicts_nearly_as_fp32_does_and_does_not_train(model, folder, tmp_path):
    def predictions(*flags):
        lines = run("predict", model, folder / "subject1/slow.csv", *flags).stdout.split()[1:]
        return [line.split(",")[1:] for line in lines]

    exact, rounded = predictions(), predictions("--precision", "int8")
    assert exact != rounded
    for (label, confidence), (own_label, own_confidence) in zip(exact, rounded, strict=True):
        assert own_label == label
        assert abs(float(own_confidence) - float(confidence)) < 0.02

    refused = run("train", "--data", folder, "--out", tmp_path, "--precision", "int8", status=1)
    assert "train without it" in refused.stderr
