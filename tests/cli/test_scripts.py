"""The scripts' help, the download and the examples."""

import functools
import http.server
import io
import os
import re
import shutil
import subprocess
import threading
import zipfile

import pytest
from conftest import BIN, ROOT, run_json

SCRIPTS = [
    *sorted(
        str(path.relative_to(ROOT))
        for path in ROOT.glob("scripts/**/*")
        if path.is_file() and os.access(path, os.X_OK)
    ),
    ".ci/run",
    "examples/bare_metal/run",
]


def help_of(script, arguments, folder):
    """With no program at hand that could install or build anything."""
    for program in ("bash", "dirname"):
        (folder / program).symlink_to(shutil.which(program))
    options = {"cwd": folder, "env": {"PATH": str(folder)}, "timeout": 30}
    result = subprocess.run([ROOT / script, *arguments], capture_output=True, text=True, **options)
    assert (result.returncode, result.stderr) == (0, "")
    assert len(list(folder.iterdir())) == 2
    return result.stdout


@pytest.mark.parametrize("arguments", ["-h", "--help", "other --help"])
@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_gives_its_help_and_does_nothing_else(script, arguments, tmp_path):
    comment = re.match(r"#!.*\n((?:#.*\n)+)", (ROOT / script).read_text())[1]
    assert help_of(script, arguments.split(), tmp_path) == re.sub(r"(?m)^# ?", "", comment)


@pytest.mark.parametrize(
    "program",
    ["experiments/accuracy.py", "experiments/reproduce.py", "benchmarks/microcontroller.py"],
)
def test_a_scripts_help_has_the_flags_of_its_program(program, tmp_path):
    flags = re.findall(r'add\(\s*"(--[\w-]+)"', (ROOT / program).read_text())
    printed = help_of(f"scripts/{(ROOT / program).stem}", ["--help"], tmp_path)
    assert flags
    assert re.findall(r"(?m)^  (--[\w-]+)", printed) == flags


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, contents in files.items():
            archive.writestr(name, contents)
    return buffer.getvalue()


def tiny_uci_har():
    files = {"activity_labels.txt": "1 LOW\n2 HIGH\n"}
    for fold in ("train", "test"):
        files[f"{fold}/y_{fold}.txt"] = "1\n2\n" * 4
        files[f"{fold}/subject_{fold}.txt"] = "1\n1\n2\n2\n" * 2 if fold == "train" else "3\n" * 8
        for signal in ("body_acc", "body_gyro", "total_acc"):
            for axis in "xyz":
                rows = "".join(f" {row % 2}.{row}e-001" * 128 + "\r\n" for row in range(8))
                files[f"{fold}/Inertial Signals/{signal}_{axis}_{fold}.txt"] = rows
    return {f"UCI HAR Dataset/{name}": contents for name, contents in files.items()}


@pytest.fixture
def server(tmp_path):
    """Serves, on loopback, the publisher's archive within an archive, and a cut-off one."""
    served = tmp_path / "served"
    served.mkdir()
    archive = zipped({"UCI HAR Dataset.zip": zipped(tiny_uci_har())})
    (served / "whole.zip").write_bytes(archive)
    (served / "cut.zip").write_bytes(archive[:1000])
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as httpd:
        threading.Thread(target=httpd.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}"
        httpd.shutdown()


@pytest.mark.parametrize("name", ["whole.zip", "cut.zip", "absent.zip"])
def test_quickstart_downloads(name, server, tmp_path, monkeypatch):
    monkeypatch.setenv("HARNN_UCI_HAR_URL", f"{server}/{name}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    command = [ROOT / "scripts/quickstart", "--download", "--epochs", "1"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    if name == "whole.zip":
        assert result.returncode == 0, result.stderr
        assert "accuracy" in result.stdout
        assert (tmp_path / "runs/quickstart-1/report.html").exists()
    else:
        assert result.returncode == 1
        assert "UCI HAR" in result.stderr.splitlines()[-1]
        assert list((tmp_path / "data").iterdir()) == []


def test_an_example_is_one_file_of_public_names():
    for example in ROOT.glob("examples/*.cpp"):
        assert '#include "' not in example.read_text(), example
        assert "detail" not in example.read_text(), example


@pytest.mark.parametrize("example", ["activity_image_plus", "single_accelerometer", "live"])
def test_an_example_runs_on_simulated_data_when_given_none(example, tmp_path):
    command = [BIN / f"example_{example}"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "simulated" in printed.stderr
    assert "walking" in printed.stdout


@pytest.mark.parametrize(
    "example",
    [
        "deepconvlstm",
        "single_accelerometer",
        "res_bidir_lstm",
        "dense_convlstm",
        "activity_image",
        "activity_image_plus",
    ],
)
def test_an_example_trains_the_network_that_the_tool_does(example, tmp_path):
    for name, contents in tiny_uci_har().items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(contents)
    command = [BIN / f"example_{example}", "UCI HAR Dataset", "1"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    (saved,) = tmp_path.glob("*.safetensors")
    scores = run_json("evaluate", saved, "--data", tmp_path)
    assert printed.stdout.startswith(f"accuracy {scores['accuracy']:.4f}")

    built = run_json("summary", saved)
    shape = ["--window", 128, "--channels", len(built["channels"]), "--classes", 2]
    named = run_json("summary", "--model", example.replace("_", "-"), *shape)
    assert [layer for layer in built["layers"] if layer["parameters"]] == [
        layer for layer in named["layers"] if layer["parameters"]
    ]
