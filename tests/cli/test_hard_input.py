"""Data that is degenerate or too large gets a right result or a message that names the cause."""

import gzip
import json
import resource
import struct
import zlib

import numpy as np
import pytest
from conftest import recording, run, run_json
from safetensors import safe_open
from safetensors.numpy import save_file


def write_recordings(root, edit, subjects=(1, 2, 3), labels=("slow", "fast")):
    """`edit` changes each recording's table of time and six channels."""
    for subject in subjects:
        (root / f"subject{subject}").mkdir(parents=True, exist_ok=True)
        for label in labels:
            header, *rows = recording(1 if label == "slow" else 4, seed=subject).splitlines()
            table = edit(np.loadtxt(rows, delimiter=","))
            file = root / f"subject{subject}/{label}.csv"
            np.savetxt(file, table, fmt="%.5f", delimiter=",", header=header, comments="")
    return root


def filled(where, value):
    def edit(table):
        table[where] = value
        return table

    return edit


def train(data, status=0):
    arguments = ["--window", 50, "--epochs", 15, "--json"]
    return run("train", "--data", data, "--out", data.parent / "run", *arguments, status=status)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        pytest.param(filled(np.s_[:, 2], 7), "", id="a constant channel"),
        pytest.param(filled(np.s_[:, 2], np.nan), "acc_y", id="a channel of NaN"),
        pytest.param(filled(np.s_[5::40, 2], np.inf), "missing", id="infinities"),
        pytest.param(
            lambda t: np.repeat(t, 1 + (np.arange(len(t)) % 9 == 0), 0), "repeat", id="repeats"
        ),
        pytest.param(lambda t: np.vstack([t, t]), "back", id="a clock that restarts"),
    ],
)
def test_awkward_signals_train_and_are_noted(edit, words, tmp_path):
    result = train(write_recordings(tmp_path / "data", edit))
    assert json.loads(result.stdout)["test"]["accuracy"] > 0.9
    assert words in " ".join(json.loads(result.stdout)["notes"])


def test_one_subject_is_split_by_time_with_a_warning(tmp_path):
    result = train(write_recordings(tmp_path / "data", np.copy, subjects=[1]))
    assert "not known to be from new subjects" in result.stderr
    folds = ["crossval", "--data", tmp_path / "data", "--out", tmp_path / "folds"]
    assert "subject" in run(*folds, "--by", "subject", status=1).stderr


def test_one_class_is_refused(tmp_path):
    data = write_recordings(tmp_path / "data", np.copy, labels=["slow"])
    assert "label" in (log := train(data, status=1).stderr) or "at least two" in log


def test_recordings_shorter_than_the_window(tmp_path):
    data = write_recordings(tmp_path / "data", lambda table: table[:30])
    assert "no recording is as long as the window of 50" in train(data, status=1).stderr
    write_recordings(data, np.copy, subjects=[2, 3, 4])
    assert "60 samples lie in stretches shorter than a window" in train(data).stderr
    assert run_json("inspect", data)["recordings"] == 8


def refused_within_a_gigabyte(*arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))

    return run(*arguments, status=1, preexec_fn=cap).stderr


def gzip_of_gigabytes():
    return gzip.compress(b"x,y\n") + 300 * gzip.compress(b"1,2\n" * 2_500_000)


@pytest.mark.parametrize(
    ("name", "make", "limit"),
    [
        ("a.csv", lambda: b"1" * (17 << 20), "bytes in a line"),
        ("a.csv", lambda: (b"1," * 2_000_000 + b"1\n") * 3, "10,000 columns"),
        ("a.csv.gz", gzip_of_gigabytes, "decompressed bytes per compressed byte"),
        (
            "a.ts",
            lambda: b"@classLabel true a\n@data\n" + b"1:" * 2_000_000 + b"a\n",
            "10,000 columns",
        ),
    ],
)
def test_data_past_a_limit(name, make, limit, tmp_path):
    (tmp_path / name).write_bytes(make())
    assert limit in refused_within_a_gigabyte("inspect", tmp_path / name)


def container(header):
    return struct.pack("<Q", len(header)) + header


@pytest.mark.parametrize(
    ("contents", "limit"),
    [
        pytest.param(
            struct.pack("<Q", 1 << 40) + b"{}", "bytes in a safetensors header", id="header"
        ),
        pytest.param(container(b'{"a":' + b"[" * 1_000_000), "64 levels of JSON", id="depth"),
        pytest.param(
            container(json.dumps(dict.fromkeys(range(300_000), 0)).encode()),
            "10,000 tensors",
            id="tensors",
        ),
        pytest.param(
            container(
                b'{"a":{"dtype":"F32","shape":[99999,99999],"data_offsets":[0,39999200004]}}'
            ),
            "values in a stored tensor",
            id="tensor",
        ),
    ],
)
def test_a_container_past_a_limit(contents, limit, tmp_path):
    (tmp_path / "model").write_bytes(contents)
    assert limit in refused_within_a_gigabyte("summary", tmp_path / "model")


def test_a_model_file_with_gigabytes_after_it(model, tmp_path):
    with (tmp_path / "model").open("wb") as file:
        file.write(model.read_bytes())
        file.truncate(3 << 30)
    assert "too long" in refused_within_a_gigabyte("summary", tmp_path / "model")


def doubling_graph():
    """Merges alone, each of which doubles its input."""
    nodes = [{"type": "concatenate", "inputs": [node, node]} for node in range(30)]
    return {"type": "graph", "layers": nodes}


def wide_padding():
    """Few weights and few outputs, from an input that is padded to gigabytes."""
    far = {"stride": 1_000_000, "dilation": 1_000_000, "padding": 1_000_000}
    return {
        "type": "sequential",
        "layers": 20 * [{"type": "conv1d", "options": {"filters": 6, "kernel": 2, **far}}],
    }


@pytest.mark.parametrize(
    ("change", "limit"),
    [
        ({"input": [2_000_000_000, 6]}, "activations for one window"),
        ({"root": doubling_graph()}, "activations for one window"),
        ({"root": wide_padding()}, "activations for one window"),
        ({"root": {"type": "sequential", "layers": 2000 * [{"type": "relu"}]}}, "1,000 layers"),
    ],
)
def test_a_network_that_asks_for_too_much(change, limit, model, tmp_path):
    with safe_open(model, "numpy") as file:
        metadata = file.metadata()
    description = json.loads(metadata["description"])
    description["network"] |= change
    metadata["description"] = json.dumps(description)
    metadata["checksum"] = str(zlib.crc32(metadata["description"].encode()))
    save_file({}, tmp_path / "model", metadata)
    assert limit in refused_within_a_gigabyte("summary", tmp_path / "model")
