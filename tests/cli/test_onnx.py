"""Each export passes the ONNX checker, and ONNX Runtime gives harnn's answers."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
from conftest import CHANNELS, run

VARIANTS = [
    "compact",
    "compact --forms off",
    "deepconvlstm",
    "baseline-cnn",
    "single-accelerometer",
    "res-bidir-lstm",
    "dense-convlstm",
    "dense-convlstm --fusion b --mfam off --peepholes off",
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


@pytest.mark.parametrize("source", ["simulated", "real"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_onnx_runtime_agrees(variant, source, tmp_path):
    samples = samples_from(source).astype(np.float32)
    data = tmp_path / "data.csv"
    lines = [",".join(map(str, [*row, "abc"[i // 400]])) for i, row in enumerate(samples)]
    data.write_text("\n".join([",".join([*CHANNELS, "label"]), *lines]))
    options = ["--rate", 50, "--window", WINDOW, "--epochs", 3, "--batch", 8, "--keep", "last"]
    run("train", "--model", *variant.split(), "--data", data, "--out", tmp_path, *options)
    model, exported = tmp_path / "model.safetensors", tmp_path / "model.onnx"
    run("export", model, "--onnx", exported)

    onnx.checker.check_model(onnx.load(exported), full_check=True)
    session = onnxruntime.InferenceSession(exported)
    metadata = {k: json.loads(v) for k, v in session.get_modelmeta().custom_metadata_map.items()}
    assert (metadata["channels"], metadata["rate_hz"]) == (CHANNELS, 50)
    windows = samples.reshape(-1, WINDOW, 6)
    (probabilities,) = session.run(None, {"windows": windows})
    np.testing.assert_allclose(
        session.run(None, {"windows": windows[:1]})[0], probabilities[:1], atol=1e-5
    )
    labelled = run("predict", model, data, "--step", WINDOW, "--probabilities").stdout
    ours = [
        [float(r[c]) for c in metadata["classes"]] for r in csv.DictReader(labelled.splitlines())
    ]
    np.testing.assert_allclose(probabilities, ours, rtol=0, atol=1e-4)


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
