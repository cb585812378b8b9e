"""The generated C gives harnn's answers: on the host under sanitizers, and on emulated boards."""

import csv
import json
import re
import shutil
import subprocess
import zlib

import numpy as np
import pytest
import safetensors.numpy
from boards import BOARDS, STRICT, Call, checked, linked_size, macro, run_calls
from conftest import BIN, CHANNELS, ROOT, recording, run, run_json

WINDOW = 40
# Some are narrowed, so that their weights compile in a moment and fit the smallest board.
VARIANTS = [
    "compact",
    "tiny",
    "tiny --ensemble 3",
    "compact --orientation any",
    "compact --median 3 --low-pass 8 --separate-gravity",
    "deepconvlstm --filters 9 --cells 12",
    "baseline-cnn --filters 9 --cells 12",
    "single-accelerometer --filters 9 --cells 12",
    "res-bidir-lstm",
    "dense-convlstm --filters 9 --cells 12",
    "tinyhar",
    "inception-time --filters 4 --modules 3",
    "activity-image",
    "activity-image --rectified on --spectrum off",
]


def signal(length=1200):
    time = np.arange(length)[:, None]
    noise = np.random.default_rng(0).normal(0, 0.2, (length, 6))
    return (1 + np.sin(time * (1 + time // 400) / 5 + np.arange(6)) + noise).astype(np.float32)


def write_signal(path, samples):
    lines = [",".join(map(str, [*row, "abc"[i // 400 % 3]])) for i, row in enumerate(samples)]
    path.write_text("\n".join([",".join([*CHANNELS, "label"]), *lines]))
    return path


def train_on_signal(variant, folder):
    data = write_signal(folder / "data.csv", signal())
    options = ["--rate", 50, "--window", WINDOW, "--epochs", 4, "--batch", 8, "--threads", 1]
    run("train", "--model", *variant.split(), "--data", data, "--out", folder, *options)
    return folder / "model.safetensors", data


def streamed(model, data, classes="abc"):
    """The probabilities that `Stream` gives, and which windows it finds unfamiliar."""
    flags = ["--rate", 50, "--probabilities", "--reject-unfamiliar", "--threads", 1]
    rows = list(csv.DictReader(run("predict", model, data, *flags).stdout.splitlines()))
    probabilities = [[float(row[name]) for name in classes] for row in rows]
    return np.array(probabilities), [row["label"] == "" for row in rows]


def check_estimates(folder, board):
    flash, static = linked_size(folder, "m4")
    assert macro(folder, "FLASH_BYTES") == pytest.approx(flash, rel=0.1)
    assert macro(folder, "RAM_BYTES") == pytest.approx(static + board["stack"].max(), rel=0.1)


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_model_in_float_and_int8(variant, tmp_path):
    model, data = train_on_signal(variant, tmp_path)
    samples = signal()[310:1000]
    samples[-60:, 3:] = 0  # a dead gyroscope
    expected, unfamiliar = streamed(model, write_signal(tmp_path / "live.csv", samples))
    assert unfamiliar[-1]
    calls = [(Call.CLASSIFY, samples[:WINDOW]), (Call.PUSH, samples)]
    for name, flags in (("float", []), ("int8", ["--int8", "--data", data, "--rate", 50])):
        folder = tmp_path / name
        printed = run_json("export", model, "--c", folder, "--name", "har", *flags)
        assert printed["flash_bytes"] == macro(folder, "FLASH_BYTES")
        assert printed["ram_bytes"] == macro(folder, "RAM_BYTES")
        assert printed["multiply_adds"] == macro(folder, "MULTIPLY_ADDS")
        host, board = (run_calls(folder, target, calls) for target in ("sanitized", "m4"))
        assert np.array_equal(host["probabilities"], board["probabilities"])
        assert np.array_equal(host["probabilities"][0], host["probabilities"][1])
        assert np.array_equal(host["label"], host["probabilities"].argmax(1))
        error = np.abs(host["probabilities"][1:] - expected)
        if name == "float":
            assert error.max() < 1e-4
            assert list(host["unfamiliar"][1:]) == unfamiliar
        else:
            assert printed["int8_layers"] > 0
            assert error.mean() < 0.02
            assert host["unfamiliar"][-1]
        check_estimates(folder, board)


def test_every_operation_in_odd_shapes_on_every_kind_of_kernel(tmp_path):
    subprocess.run([BIN / "assorted_networks", tmp_path], check=True)
    assert len(list(tmp_path.iterdir())) == 7
    for network in tmp_path.iterdir():
        windows = np.fromfile(network / "windows", np.float32).reshape(-1, 14, 6)
        expected = np.fromfile(network / "probabilities", np.float32).reshape(-1, 3)
        calls = [(Call.CLASSIFY, window) for window in windows]
        exact = run_calls(network / "float", "sanitized", calls)["probabilities"]
        assert np.abs(exact - expected).max() < 1e-4, network.name
        rounded = run_calls(network / "int8", "sanitized", calls)["probabilities"]
        assert 0 < np.abs(rounded - expected).mean() < 0.01, network.name
        for core in BOARDS if network.name in ("maps", "sequences") else ["m4"]:
            board = run_calls(network / "int8", core, calls)["probabilities"]
            assert np.array_equal(board, rounded), (network.name, core)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    model, data = train_on_signal("tiny", folder)
    run("export", model, "--c", folder, "--int8", "--data", data, "--rate", 50)
    return folder


def test_the_assembly_is_used_and_can_be_done_without(small):
    calls = [(Call.CLASSIFY, signal()[:WINDOW])]
    for core in ("m4", "m55"):
        fast = run_calls(small, core, calls)
        for flag in ("-DHARNN_PLAIN_C", "-O0"):
            plain = run_calls(small, core, calls, [flag])
            assert np.array_equal(plain["probabilities"], fast["probabilities"])
            assert plain["instructions"][0] > 1.2 * fast["instructions"][0]
        for flags in (["-Os"], ["-O3", "-std=gnu11"], ["-fno-omit-frame-pointer"]):
            other = run_calls(small, core, calls, flags)
            assert np.array_equal(other["probabilities"], fast["probabilities"])


def test_gaps_resets_and_values_that_are_not_finite(small):
    samples = signal(300)
    short, held, long = samples.copy(), samples.copy(), samples.copy()
    short[50:75, 1], held[50:75, 1] = np.nan, samples[49, 1]
    long[10:36, 4] = np.inf

    def stream(*calls):
        return run_calls(small, "host", calls)["probabilities"]

    assert np.array_equal(stream((Call.PUSH, short)), stream((Call.PUSH, held)))
    afresh = stream((Call.PUSH, samples[36:]))
    assert np.array_equal(stream((Call.PUSH, long)), afresh)
    resumed = stream((Call.PUSH, samples[:30]), (Call.RESET, []), (Call.PUSH, samples[36:]))
    assert np.array_equal(resumed, afresh)
    between = (Call.CLASSIFY, samples[:WINDOW])
    interrupted = stream((Call.PUSH, samples[36:50]), between, (Call.PUSH, samples[50:]))
    assert np.array_equal(interrupted[1:], afresh)
    refused = run_calls(small, "sanitized", [(Call.CLASSIFY, long[:WINDOW])])[0]
    assert (refused["label"], refused["unfamiliar"], refused["probabilities"].sum()) == (-1, 1, 0)
    assert run_calls(small, "sanitized", [(Call.CLASSIFY, 1e37 * held[:WINDOW])])["unfamiliar"][0]


def test_a_step_longer_than_the_window(tmp_path):
    model, data = train_on_signal("tiny --step 55 --low-pass 5", tmp_path)
    run("export", model, "--c", tmp_path)
    ours = run_calls(tmp_path, "sanitized", [(Call.PUSH, signal())])
    assert np.abs(ours["probabilities"] - streamed(model, data)[0]).max() < 1e-4


@pytest.mark.parametrize("filters", [[], ["--low-pass", 10]])
def test_trials_of_any_length(filters, tmp_path):
    data = tmp_path / "trials"
    for number, length in enumerate([17, 30, 31, 45, 64, 100] * 2):
        (data / "ab"[number // 6]).mkdir(parents=True, exist_ok=True)
        lines = recording(1 + 3 * (number // 6), 2, seed=number).splitlines()[: length + 1]
        (data / "ab"[number // 6] / f"{number:02}.csv").write_text("\n".join(lines))
    options = ["--trials", "on", "--window", 31, "--epochs", 2, "--test-fraction", 0, *filters]
    run("train", "--model", "tiny", "--data", data, "--out", tmp_path, *options)
    run("export", tmp_path / "model.safetensors", "--c", tmp_path)
    trials = [np.loadtxt(p, delimiter=",", skiprows=1)[:, 1:] for p in sorted(data.glob("*/*"))]
    ours = run_calls(tmp_path, "sanitized", [(Call.CLASSIFY_TRIAL, t) for t in trials])
    expected = streamed(tmp_path / "model.safetensors", data, "ab")[0]
    assert np.abs(ours["probabilities"] - expected).max() < 1e-4


def test_names_stay_text_and_two_models_link_into_cpp(small, tmp_path):
    classes = sorted(['a"); */ #error \\', "ü??/ $@ /* %s", "long " + "x" * 200])
    channels = ["x */ y", 'q"??)', "温度"]
    with (tmp_path / "data.csv").open("w", newline="") as file:
        rows = ([*row[:3], classes[i // 400]] for i, row in enumerate(signal()))
        csv.writer(file).writerows([[*channels, "label"], *rows])
    options = ["--rate", 50, "--window", 20, "--epochs", 1, "--model", "tiny"]
    run("train", "--data", tmp_path / "data.csv", "--out", tmp_path, *options)
    run("export", tmp_path / "model.safetensors", "--c", tmp_path, "--name", "Odd_2")
    (tmp_path / "main.cpp").write_text(
        """#include <cstdio>
        #include "Odd_2.h"
        #include "har.h"
        int main() {
          static Odd_2_state odd;
          static har_state other;
          Odd_2_reset(&odd);
          har_reset(&other);
          for (const char* name : Odd_2_class_names) std::puts(name);
          for (const char* name : Odd_2_channel_names) std::puts(name);
          return ODD_2_WINDOW + HAR_WINDOW == 60 ? 0 : 1;
        }"""
    )
    checked(["gcc", *STRICT, "-c", "Odd_2.c", small / "har.c"], tmp_path)
    checked(["g++", *STRICT[1:], f"-I{small}", "main.cpp", "Odd_2.o", "har.o"], tmp_path)
    facts = run_json("summary", tmp_path / "model.safetensors")
    assert sorted(facts["classes"]) == classes
    assert checked(["./a.out"], tmp_path).splitlines() == facts["classes"] + facts["channels"]
    symbols = checked(["nm", "Odd_2.o"], tmp_path).splitlines()
    assert not [line for line in symbols if line[17] in "bBCd" or "alloc" in line]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--name", "2fast"], "C identifier"),
        (["--name", "../x"], "C identifier"),
        (["--name", "math"], "standard header"),
        (["--int8"], "--data"),
    ],
)
def test_bad_usage_writes_nothing(flags, message, model, tmp_path):
    assert message in run("export", model, "--c", tmp_path, *flags, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_only_an_earlier_export_is_replaced(model, tmp_path):
    for _ in range(2):
        run("export", model, "--c", tmp_path)
    (tmp_path / "main.c").write_text("mine")
    refusal = run("export", model, "--c", tmp_path, "--name", "main", status=1)
    assert "did not write it" in refusal.stderr
    assert (tmp_path / "main.c").read_text() == "mine"
    assert not (tmp_path / "main.h").exists()


def test_the_svm_stage_is_refused_by_name(folder, tmp_path):
    options = ["--model", "activity-image-plus", "--epochs", 1]
    run("train", "--data", folder, "--out", tmp_path, *options)
    assert "SVM" in run("export", tmp_path / "model.safetensors", "--c", tmp_path, status=1).stderr


def without_bound(model, path):
    with safetensors.safe_open(model, "numpy") as file:
        metadata = file.metadata()
        tensors = {name: file.get_tensor(name) for name in file.offset_keys()}
    metadata["description"] = re.sub(r'"bound":[^,]*,', "", metadata["description"])
    checksum = zlib.crc32(metadata["description"].encode())
    for name, values in tensors.items():
        checksum = zlib.crc32(name.encode() + values.tobytes(), checksum)
    safetensors.numpy.save_file(tensors, path, {**metadata, "checksum": str(checksum)})
    return path


def test_int8_is_scored_on_held_out_windows_and_a_loss_is_warned_of(model, folder, tmp_path):
    result = run("export", model, "--c", tmp_path, "--int8", "--data", folder, "--json")
    printed, scored = json.loads(result.stdout), run_json("evaluate", model, "--data", folder)
    assert printed["scored"] == scored["scored"]
    assert printed["float"]["accuracy"] == scored["accuracy"] == printed["int8"]["accuracy"]
    assert "warning" not in result.stderr
    # One recording that is 10,000 times too large makes int8's steps too coarse for the others,
    # unless the model bounds its input.
    data = shutil.copytree(folder, tmp_path / "data")
    table = np.loadtxt(data / "subject1/slow.csv", delimiter=",", skiprows=1) * [1, *[1e4] * 6]
    options = {"delimiter": ",", "header": ",".join(["time", *CHANNELS]), "comments": ""}
    np.savetxt(data / "subject1/slow.csv", table, **options)
    result = run("export", model, "--c", tmp_path, "--int8", "--data", data)
    assert "the same windows both calibrate and score" in result.stderr
    assert "warning: int8 loses" not in result.stderr
    unbounded = without_bound(model, tmp_path / "unbounded.safetensors")
    result = run("export", unbounded, "--c", tmp_path, "--int8", "--data", data)
    assert "warning: int8 loses" in result.stderr


def test_the_bare_metal_example(small):
    np.savetxt(small / "samples.csv", signal(200), "%.9g", ",")
    lines = checked([ROOT / "examples/bare_metal/run", small, "samples.csv"], small).splitlines()
    ours = run_calls(small, "host", [(Call.PUSH, signal(200))])
    expected = [f"{'abc'[r['label']]},{r['probabilities'].max():.4f}" for r in ours]
    assert [line.rsplit(",", 1)[0] for line in lines] == expected


def test_the_arduino_sketch_against_a_mock_of_its_core(small, tmp_path):
    arguments = ["export", small / "model.safetensors", "--c", tmp_path, "--arduino"]
    run(*arguments)
    assert "name=har\n" in (tmp_path / "library.properties").read_text()
    sketch = tmp_path / "examples/recognise/recognise.ino"
    checked(["gcc", *STRICT, "-c", "src/har.c"], tmp_path)
    mock = ROOT / "tests/export/arduino_mock.hpp"
    checked(["g++", *STRICT[1:], "-Isrc", "har.o", "-include", mock, "-xc++", sketch], tmp_path)

    def replay(lines, end="\n"):
        (tmp_path / "samples.csv").write_bytes((end.join(lines) + end).encode())
        return checked(["sh", "-c", "./a.out < samples.csv"], tmp_path).splitlines()

    bare = [",".join(map(str, row)) for row in signal(200)]
    answers = replay(bare)
    expected = streamed(small / "model.safetensors", write_signal(tmp_path / "s.csv", signal(200)))
    confidences = [float(line.split(",")[1]) for line in answers]
    assert confidences == pytest.approx(expected[0].max(1), abs=2e-4)

    run("simulate", tmp_path / "simulated")
    simulated = (tmp_path / "simulated/subject1.csv").read_text().splitlines()[:201]
    channels_alone = [",".join(line.split(",")[1:-1]) for line in simulated[1:]]
    assert replay(simulated) == replay(channels_alone)
    assert len(replay(simulated)) == len(answers)

    # Each header starts a recording, with its own order of columns.
    header = simulated[0]
    timed = [header, *(f"{i / 50},{row},walking" for i, row in enumerate(bare))]
    backwards = [", ".join(line.split(",")[::-1]) for line in timed]
    assert replay([*timed, "", *backwards]) == 2 * answers
    assert replay(["\ufeff" + ",".join(f'"{name}"' for name in CHANNELS), *bare], "\r\n") == answers
    assert replay([*bare[:50], ",,,,,", *bare[51:]]) == replay([*bare[:50], bare[49], *bare[51:]])

    for row, problem in [
        ("0,1,2,3,4,5,walking", "too few columns"),
        ("0,1,2,3,4,5,6,7,walking", "too many columns"),
        ("0,1,2,3g,4,5,6,walking", "no number for acc_z"),
        ("hello", "too few columns"),
    ]:
        error, *rest = replay([*timed[:3], row, *timed[3:]])
        assert error.startswith(f"error in line 4: {problem}")
        assert rest == answers
    for lines, problem in [
        (timed[1:], "too many columns"),
        ([header.replace("gyro_y", "other"), *timed[1:]], "the header has no column gyro_y"),
    ]:
        assert [problem in line for line in replay(lines)] == [True] * len(lines)

    sketch.write_text("mine")
    run(*arguments)
    assert sketch.read_text() == "mine"
