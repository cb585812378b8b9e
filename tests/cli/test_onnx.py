"""Each export passes the ONNX checker, and ONNX Runtime and OpenVINO give harnn's answers."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import onnx
import pytest
from conftest import CHANNELS, run
from runtimes import check_export

VARIANTS = [
    "compact",
    "compact --forms off",
    "tiny --ensemble 3",
    "deepconvlstm",
    "baseline-cnn",
    "single-accelerometer",
    "res-bidir-lstm",
    "dense-convlstm",
    "dense-convlstm --fusion b --mfam off --peepholes off",
    "tinyhar",
    "inception-time",
    "activity-image",
    "activity-image --rectified on --spectrum off",
]
WINDOW = 40


def samples_from(source):
    if source == "simulated":
        time = np.arange(1200)[:, None]
        noise = np.random.default_rng(0).normal(0, 0.2, (1200, 6))
        return 1 + np.sin(time * (1 + time // 400) / 5 + np.arange(6)) + noise
    if "HARNN_DATA_DIR" not in os.environ:
        pytest.skip("HARNN_DATA_DIR is not set")
    raw = Path(os.environ["HARNN_DATA_DIR"]) / "HAPT Data Set/RawData"
    sensors = [np.loadtxt(raw / f"{sensor}_exp01_user01.txt") for sensor in ("acc", "gyro")]
    return np.hstack(sensors)[6600:7800]


def train_on(variant, source, tmp_path):
    samples = samples_from(source).astype(np.float32)
    data = tmp_path / "data.csv"
    lines = [",".join(map(str, [*row, "abc"[i // 400]])) for i, row in enumerate(samples)]
    data.write_text("\n".join([",".join([*CHANNELS, "label"]), *lines]))
    options = ["--rate", 50, "--window", WINDOW, "--epochs", 3, "--batch", 8, "--keep", "last"]
    run("train", "--model", *variant.split(), "--data", data, "--out", tmp_path, *options)
    model = tmp_path / "model.safetensors"
    labelled = run("predict", model, data, "--step", WINDOW, "--probabilities").stdout
    ours = [[float(row[name]) for name in "abc"] for row in csv.DictReader(labelled.splitlines())]
    return model, samples.reshape(-1, WINDOW, 6), np.array(ours)


@pytest.mark.parametrize("source", ["simulated", "real"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_both_runtimes_agree(variant, source, tmp_path):
    model, windows, ours = train_on(variant, source, tmp_path)
    run("export", model, "--onnx", tmp_path / "model.onnx")
    metadata = {
        p.key: json.loads(p.value) for p in onnx.load(tmp_path / "model.onnx").metadata_props
    }
    assert (metadata["channels"], metadata["rate_hz"]) == (CHANNELS, 50)
    assert metadata["classes"] == list("abc")
    check_export(tmp_path / "model.onnx", windows, ours)


def test_peepholes_take_the_fused_operator_only_on_request(tmp_path):
    model, windows, ours = train_on("dense-convlstm", "simulated", tmp_path)
    for flags, operator in (([], "Scan"), (["--fused-lstm"], "LSTM")):
        run("export", model, "--onnx", tmp_path / "model.onnx", *flags)
        used = {node.op_type for node in onnx.load(tmp_path / "model.onnx").graph.node}
        assert used & {"Scan", "LSTM"} == {operator}
    check_export(tmp_path / "model.onnx", windows, ours, ["ONNX Runtime"])


def test_the_svm_stage_is_refused_with_the_reason(folder, tmp_path):
    run(
        "train",
        "--model",
        "activity-image-plus",
        "--data",
        folder,
        "--out",
        tmp_path,
        "--epochs",
        1,
    )
    refusal = run("export", tmp_path / "model.safetensors", "--onnx", tmp_path / "x.onnx", status=1)
    assert "SVM stage" in refusal.stderr
