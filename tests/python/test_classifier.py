"""harnn.Classifier and harnn.read, as a user calls them."""

import csv
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import onnxruntime
import pytest
from conftest import BUILD, ROOT, harnn
from sklearn.base import clone


def tool(*arguments):
    command = [BUILD / "bin/harnn", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_it_learns_and_validates_by_subject(fitted, data):
    assert fitted.score(data.windows, data.labels) > 0.85
    assert "subjects" in fitted.history_["validation"]
    assert (fitted.window_, fitted.rate_, fitted.channels_) == (64, 50, data.channels)


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        lambda x: x.astype(">f8"),
        lambda x: x[::-1].copy()[::-1],
    ],
)
def test_any_layout_gives_the_same_result(convert, fitted, data):
    some = data.windows[:20]
    np.testing.assert_array_equal(fitted.predict_proba(convert(some)), fitted.predict_proba(some))


@pytest.mark.parametrize(
    "pair", [(10, 9), (True, False), (2.0, -1.0), ("gå", "löpa"), (b"a", b"b")]
)
def test_labels_keep_their_type(pair, data, tmp_path):
    labels = np.where(data.labels == "running", *pair)
    model = harnn.Classifier("tiny", 8).fit(data.windows, labels)
    predicted = model.predict(data.windows)
    assert predicted.dtype == labels.dtype
    assert np.mean(predicted == labels) > 0.95
    assert list(model.classes_) == sorted(pair)
    most_probable = model.classes_[model.predict_proba(data.windows).argmax(axis=1)]
    np.testing.assert_array_equal(predicted, most_probable)
    if not isinstance(pair[0], bytes):
        model.save(tmp_path / "modèle")
        np.testing.assert_array_equal(
            harnn.load(tmp_path / "modèle").predict(data.windows), predicted
        )


def test_bad_input_names_its_cause(fitted, data, tmp_path):
    X, y, _ = data
    holed = X.copy()
    holed[3, 5, 1] = np.nan
    fresh = harnn.Classifier(epochs=1)
    for words, call in {
        "NaN in window 3, sample 5, channel 1": lambda: fresh.fit(holed, y),
        "aeon and sktime": lambda: fresh.fit(X.transpose(0, 2, 1), y),
        "X.transpose": lambda: fitted.predict(X.transpose(0, 2, 1)),
        "64 samples of 6 channels": lambda: fitted.predict(X[:, :50]),
        "X[None]": lambda: fitted.predict(X[0]),
        "y has 3 entries": lambda: fresh.fit(X, y[:3]),
        "2 channel names": lambda: fresh.fit(X, y, channels=["a", "b"]),
        "compact": lambda: harnn.Classifier("compcat").fit(X, y),
        "learning_rate": lambda: harnn.Classifier(options={"learning_rat": 1}).fit(X, y),
        "--window": lambda: harnn.read("simulated", windwo=3),
    }.items():
        with pytest.raises(ValueError, match=re.escape(words)):
            call()
    with pytest.raises(FileNotFoundError):
        harnn.load(tmp_path / "absent")
    with pytest.raises(OSError, match="cannot write"):
        fitted.save(tmp_path / "absent/model")


def test_a_file_moves_between_python_and_the_tool(fitted, data, tmp_path):
    signal_file = tmp_path / "new.csv"
    header = ",".join(data.channels)
    samples = data.windows[::10].reshape(-1, 6)
    np.savetxt(signal_file, samples, "%.9g", ",", header=header, comments="")
    fitted.save(tmp_path / "python.safetensors")
    tool("train", "--data", "simulated", "--window", 64, "--epochs", 2, "--out", tmp_path)
    for file in (tmp_path / "python.safetensors", tmp_path / "model.safetensors"):
        rows = list(csv.DictReader(tool("predict", file, signal_file, "--step", 64).splitlines()))
        model = harnn.load(file)
        assert [row["label"] for row in rows] == list(model.predict(data.windows[::10]))
        confidence = model.predict_proba(data.windows[::10]).max(axis=1)
        np.testing.assert_allclose([float(r["confidence"]) for r in rows], confidence, atol=1e-4)


def test_a_stream_equals_separate_windows(fitted, data):
    due = fitted.stream(step=64).push(data.windows[:5].reshape(-1, 6))
    expected = fitted.predict_proba(data.windows[:5])
    np.testing.assert_allclose([each.probabilities for each in due], expected, atol=1e-5)
    assert [each.label for each in due] == list(fitted.predict(data.windows[:5]))


def test_unfamiliar_input_is_noticed(fitted, data):
    assert np.median(fitted.unfamiliarity(data.windows)) < 1
    assert fitted.unfamiliarity(data.windows * 1000).min() > 1
    with pytest.warns(UserWarning, match="unlike"):
        fitted.predict(data.windows * 1000)


def test_fine_tuning_adds_a_class_to_a_copy(data):
    running = data.labels == "running"
    before = harnn.Classifier(epochs=3).fit(data.windows[~running], data.labels[~running])
    tuned = before.fine_tune(data.windows[::4], data.labels[::4])
    assert "running" in tuned.classes_
    assert "running" not in before.classes_
    assert np.mean(tuned.predict(data.windows[running]) == "running") > 0.8


def test_exports(fitted, data, tmp_path):
    fitted.export_onnx(tmp_path / "model.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx")
    theirs = session.run(["probabilities"], {"windows": data.windows})[0]
    np.testing.assert_allclose(theirs, fitted.predict_proba(data.windows), atol=1e-4)
    test = (data.windows, data.labels)
    facts = fitted.export_c(tmp_path, int8=True, calibration=data.windows, test=test)
    assert facts["int8_accuracy"] > facts["float_accuracy"] - 0.05
    assert "har_classify" in (tmp_path / "har.h").read_text()


def test_training_lets_other_threads_run(data):
    model = harnn.Classifier(epochs=5, threads=1)
    training = threading.Thread(target=model.fit, args=tuple(data))
    turns = 0
    training.start()
    while training.is_alive():
        turns += 1
        time.sleep(0.001)
    assert turns > 20


def test_ctrl_c_stops_training_and_leaves_the_classifier_unfitted():
    program = """if True:
        import harnn, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        model = harnn.Classifier(epochs=100_000, verbose=True)
        try:
            model.fit(*harnn.read("simulated"))
        except KeyboardInterrupt:
            print(hasattr(model, "classes_"))"""
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", program], stdout=pipe, stderr=pipe) as process:
        assert any(line.startswith(b"epoch") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0].strip() == b"False"


def test_the_manual_runs(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    assert len(blocks) >= 4
    subprocess.run([sys.executable, "-c", "\n".join(blocks)], cwd=tmp_path, check=True)


def test_a_clone_of_a_loaded_model_trains_the_same_network(data, tmp_path):
    options = {"widths": [6, 6], "learning_rate": 0.002, "orientation": "any"}
    first = harnn.Classifier(epochs=2, options=options, channels=data.channels, rate=data.rate)
    first.fit(*data).save(tmp_path / "model")
    again = clone(pickle.loads(pickle.dumps(harnn.load(tmp_path / "model")))).fit(*data)
    assert (again.model, again.channels_, again.rate_) == ("compact", data.channels, data.rate)
    assert np.array_equal(again.predict_proba(data.windows), first.predict_proba(data.windows))
    assert clone(again).set_params(options={"widths": [8]}).fit(*data).channels_ == data.channels
    fewer = clone(again).set_params(options=None).fit(data.windows[:, :40, :3], data.labels)
    assert (fewer.window_, len(fewer.channels_)) == (40, 3)
    assert clone(again).set_params(model="tiny", options=None).fit(*data).model == "tiny"


def test_a_score_on_training_samples_warns(data):
    X, y, subjects = data
    new = subjects == subjects[-1]
    model = harnn.Classifier("tiny", epochs=1).fit(X[~new], y[~new])
    with pytest.warns(UserWarning, match="The test data leaks"):
        model.score(X[~new], y[~new])
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The test data leaks")
        model.score(X[new], y[new])


def test_int8_calibrated_on_one_class_keeps_the_others(data, fitted, tmp_path):
    X, y, _ = data
    sitting = X[y == "sitting"]
    tuned = fitted.fine_tune(sitting, y[y == "sitting"], epochs=1)
    with pytest.warns(UserWarning) as caught:
        facts = tuned.export_c(tmp_path, int8=True, calibration=sitting, test=(X, y))
    assert any("calibration data lacks" in str(warning.message) for warning in caught)
    assert facts["int8_accuracy"] >= facts["float_accuracy"] - 0.02


def test_a_leak_is_found_after_resampling_and_filtering(tmp_path):
    train = ["train", "--data", "simulated", "--model", "tiny", "--epochs", "1", "--out", tmp_path]
    subprocess.run([BUILD / "bin/harnn", *train, "--rate", "20", "--low-pass", "5"], check=True)
    model = harnn.load(tmp_path / "model.safetensors")
    X, y, subjects = harnn.read("simulated", like=model)
    with pytest.warns(UserWarning, match="The test data leaks"):
        model.score(X[subjects == "1"], y[subjects == "1"])
