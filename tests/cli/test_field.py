"""Other units, unfamiliar input, orientation, fine-tuning and bouts, on simulated recordings."""

import csv
import json

import numpy as np
import onnxruntime
import pytest
from conftest import CHANNELS, run, run_json
from runtimes import check_export

G, DEGREES = 9.80665, 180 / np.pi
MOTIONS = {"still": (0.5, 0.02), "walk": (2, 0.3), "run": (3, 0.9), "wave": (7, 0.3)}
KNOWN = ["run", "still", "walk"]


def motion(label, seconds=10, seed=0):
    """In g and rad/s at 50 Hz, with gravity along z."""
    random = np.random.default_rng(seed)
    hertz, size = np.array(MOTIONS[label]) * random.uniform(0.9, 1.1, 2)
    phase = 2 * np.pi * hertz * np.arange(round(50 * seconds))[:, None] / 50 + np.arange(6)
    wave = np.sin(phase) + 0.3 * np.cos(2 * phase)
    return size * wave + random.normal(0, 0.02, phase.shape) + [0, 0, 1, 0, 0, 0]


def table(samples, units=("", ""), labels=None, preamble=""):
    names = [name + units[i // 3] for i, name in enumerate(CHANNELS)]
    lines = [",".join(["time", *names, *(["label"] if labels else [])])]
    for i, row in enumerate(samples):
        lines.append(
            ",".join(
                [f"{i / 50:.2f}", *(f"{x:.6g}" for x in row), *([labels[i]] if labels else [])]
            )
        )
    return preamble + "\n".join(lines) + "\n"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def write_people(root, units_of=lambda subject: ((" (g)", " (rad/s)"), 1)):
    for subject in range(5):
        units, factors = units_of(subject)
        for label in KNOWN:
            write(
                root / f"subject{subject}/{label}.csv",
                table(motion(label, seed=subject) * factors, units),
            )
    return root


def train(data, out, *flags):
    run(
        "train",
        "--data",
        data,
        "--out",
        out,
        "--window",
        50,
        "--epochs",
        12,
        "--widths",
        "16,16",
        *flags,
    )
    return out / "model.safetensors"


def predict(model, path, *flags, **options):
    result = run("predict", model, path, *flags, **options)
    return list(csv.DictReader(result.stdout.splitlines())), result.stderr


def column(rows, name="label"):
    return [row[name] if name == "label" else float(row[name]) for row in rows]


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    return write_people(tmp_path_factory.mktemp("people"))


@pytest.fixture(scope="module")
def base(people, tmp_path_factory):
    return train(people, tmp_path_factory.mktemp("base"))


@pytest.fixture(scope="module")
def day():
    return np.concatenate([motion(label, seed=9) for label in ("still", "walk", "run")])


def test_units_are_stored_and_shown(people, base):
    expected = dict(zip(CHANNELS, 3 * ["g"] + 3 * ["rad/s"], strict=True))
    for facts in (run_json("inspect", people), run_json("summary", base)):
        assert {name.split()[0]: unit for name, unit in facts["units"].items()} == expected


@pytest.mark.parametrize(
    ("factors", "units", "preamble", "flags", "note"),
    [
        ((G, DEGREES), (" (m/s²)", " [°/s]"), "", [], "from deg/s to the model's rad/s"),
        ((1000, DEGREES), ("_mg", "_dps"), "", [], "from mg to the model's g"),
        (
            (G, DEGREES),
            ("", ""),
            "# Accelerometer range: 8 g\n# Units: m/s^2, deg/s\n",
            [],
            "from deg/s",
        ),
        ((G, 1), ("", ""), "", [], "about 9.8 times those of training"),
        ((G, DEGREES), (" (g)", ""), "", ["--units", "acc*=m/s2,gyro*=dps"], "from m/s^2"),
    ],
)
@pytest.mark.parametrize("way", ["file", "long file", "pipe"])
def test_other_units_are_converted(base, day, tmp_path, factors, units, preamble, flags, note, way):
    day = np.tile(day, (30 if way == "long file" else 1, 1))
    usual, quiet = predict(base, write(tmp_path / "usual.csv", table(day)))
    assert "warning" not in quiet
    text = table(day * np.repeat(factors, 3), units, preamble=preamble)
    if way == "pipe":
        rows, said = predict(base, "-", *flags, input=text)
    else:
        rows, said = predict(base, write(tmp_path / "other.csv", text), *flags)
    assert column(rows) == column(usual)
    np.testing.assert_allclose(column(rows, "confidence"), column(usual, "confidence"), atol=1e-3)
    assert note in said
    assert "unlike" not in said


def test_files_of_mixed_units_are_brought_to_one(people, tmp_path):
    styles = {
        1: ((" (m/s^2)", " (deg/s)"), np.repeat([G, DEGREES], 3)),
        2: (("", " (rad/s)"), np.repeat([G, 1], 3)),
    }
    mixed = write_people(tmp_path, lambda subject: styles.get(subject, ((" (g)", " (rad/s)"), 1)))
    facts, usual = run_json("inspect", mixed), run_json("inspect", people)
    assert any("from m/s^2 to g" in note for note in facts["notes"])
    for ours, theirs in zip(facts["ranges"], usual["ranges"], strict=True):
        assert ours == pytest.approx(theirs, abs=1e-4)


def test_a_recording_whose_motion_hides_gravity_takes_the_unit_of_earlier_ones(base, day, tmp_path):
    for name, factor in (("usual", 1), ("other", G)):
        write(tmp_path / name / "a.csv", table(day * np.repeat([factor, 1], 3)))
        write(
            tmp_path / name / "b.csv",
            table((day + [1.5, 0, 0, 0, 0, 0]) * np.repeat([factor, 1], 3)),
        )
    usual, other = (
        column(predict(base, tmp_path / name)[0], "confidence") for name in ("usual", "other")
    )
    np.testing.assert_allclose(other, usual, atol=1e-3)


def test_no_unit_is_inferred_without_gravity(tmp_path):
    # Its vector is about 1 long, like gravity in g.
    linear = motion("run", 30) - [0, 0, 1, 0, 0, 0]
    assert run_json("inspect", write(tmp_path / "a.csv", table(linear)))["units"] == {}


@pytest.mark.parametrize(
    ("units", "words"),
    [
        ("acc*", "takes CHANNELS=UNIT"),
        ("mag*=uT", "no channel matches 'mag*'"),
        ("acc*=knots", "'knots' is not one of"),
        ("acc*=rad/s", "cannot be converted"),
    ],
)
def test_wrong_units_get_an_error(base, day, tmp_path, units, words):
    assert (
        words
        in run(
            "predict", base, write(tmp_path / "a.csv", table(day)), "--units", units, status=1
        ).stderr
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x: 0 * x, "dead channel"),
        (lambda x: x * [1, 1, 1, 1, 0, 1], "dead channel: the values of gyro_y"),
        (
            lambda x: x * [0, 1, 1, 1, 1, 1] + [16, 0, 0, 0, 0, 0],
            "saturated channel: the values of acc_x",
        ),
        (lambda x: x * np.repeat([1, DEGREES], 3), "57.3 times (deg/s for rad/s)"),
        (lambda x: x / np.repeat([1, DEGREES], 3), "1/57.3"),
        (lambda x: x * [1, -1, -1, 1, -1, -1], "flipped axis: the sign of acc_z"),
        (lambda x: x + 3 * np.sin(np.arange(len(x)) * 0.4 * np.pi)[:, None], "never seen"),
    ],
)
def test_unfamiliar_input_is_named_and_rejected(base, day, tmp_path, change, cause):
    path = write(tmp_path / "a.csv", table(change(day), labels=["walk"] * len(day)))
    rows, said = predict(base, path)
    assert all(column(rows))
    assert cause in said
    assert cause in run("evaluate", base, "--data", path).stderr
    for flags in ([], ["--smoothing", 2]):
        assert column(predict(base, path, "--reject-unfamiliar", *flags)[0]).count("") >= 0.9 * len(
            rows
        )


@pytest.mark.parametrize("flags", [[], ["--orientation", "any"]])
def test_onnx_gives_the_same_unfamiliarity(people, day, tmp_path, flags):
    model = train(people, tmp_path, *flags)
    samples = np.concatenate([day, 0 * day[:100], 5 * day[-100:], motion("wave")])
    path = write(tmp_path / "a.csv", table(samples, (" (g)", "")))
    rows, _ = predict(model, path, "--step", 50, "--reject-unfamiliar", "--probabilities")
    run("export", model, "--onnx", tmp_path / "a.onnx")
    windows = np.loadtxt(path, np.float32, delimiter=",", skiprows=1)[:, 1:].reshape(-1, 50, 6)
    check_export(tmp_path / "a.onnx", windows, np.array([column(rows, name) for name in KNOWN]).T)
    session = onnxruntime.InferenceSession(tmp_path / "a.onnx")
    (scores,) = session.run(["unfamiliarity"], {"windows": windows})
    assert list(scores > 1) == [label == "" for label in column(rows)]
    assert np.mean(scores[:30] > 1) <= 0.1
    assert all(scores[30:34] > 1)


def test_orientation_any_gives_the_same_however_the_sensor_is_turned(people, day, tmp_path):
    model = train(people, tmp_path, "--orientation", "any")
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    turned = (day.reshape(-1, 3) @ (turn * np.linalg.det(turn))).reshape(day.shape)
    usual, _ = predict(model, write(tmp_path / "a.csv", table(day)))
    rows, said = predict(model, write(tmp_path / "b.csv", table(turned)))
    assert column(rows) == column(usual)
    assert column(rows)[::25] == ["still", "walk", "run"]
    np.testing.assert_allclose(column(rows, "confidence"), column(usual, "confidence"), atol=2e-3)
    assert "unlike" not in said
    refusal = run(
        "train",
        "--data",
        people,
        "--out",
        tmp_path / "x",
        "--orientation",
        "any",
        "--channels",
        "*_x*",
        status=1,
    )
    assert "three-axis sensors" in refusal.stderr


@pytest.mark.parametrize("given", [["wave"], ["wave", "walk"], ["wave", *KNOWN]])
def test_one_example_teaches_a_new_class_and_the_old_ones_stay(base, tmp_path, given):
    for label in given:
        write(
            tmp_path / f"few/{label}.csv",
            table(motion(label, 5, seed=7) * np.repeat([G, 1], 3), (" (m/s^2)", ""), [label] * 250),
        )
    result = run("train", "--from", base, "--data", tmp_path / "few", "--out", tmp_path / "run")
    assert "no score" in result.stdout
    adapted = tmp_path / "run/model.safetensors"
    assert run_json("summary", adapted)["classes"] == [*KNOWN, "wave"]
    for label in MOTIONS:
        rows, _ = predict(
            adapted, write(tmp_path / "a.csv", table(motion(label, seed=8))), "--reject-unfamiliar"
        )
        assert column(rows).count(label) >= 0.8 * len(rows), label


def test_fine_tuning_keeps_the_models_own_settings(base, people, tmp_path):
    command = ["train", "--from", base, "--data", people, "--out", tmp_path, "--overwrite"]
    assert "excludes" in run(*command, "--window", 20, status=2).stderr
    assert "'kernel' cannot be set" in run(*command, "--kernel", 3, status=1).stderr
    assert "scaling cannot be set" in run(*command, "--scaling", "none", status=1).stderr
    assert run_json(*command, "--epochs", 2)["test"]["accuracy"] > 0.9


def test_training_on_everything_has_no_score(tmp_path):
    for label in KNOWN:
        write(tmp_path / f"few/{label}.csv", table(motion(label, 3)))
    metrics = run_json(
        "train",
        "--data",
        tmp_path / "few",
        "--out",
        tmp_path / "run",
        "--test-fraction",
        0,
        "--window",
        50,
    )
    assert metrics["test"] is None
    assert "no score" in (tmp_path / "run/report.html").read_text()
    scored = run_json("evaluate", tmp_path / "run/model.safetensors", "--data", tmp_path / "few")
    assert "trained on" in scored["scored"]
    assert scored["accuracy"] == 1


@pytest.mark.parametrize("flags", [[], ["--step", 5]])
def test_segments_are_bouts_without_flicker(base, day, tmp_path, flags):
    flickering = day.copy()
    flickering[700:720] = day[1200:1220]
    path = write(tmp_path / "a.csv", table(flickering))
    assert "run" in column(predict(base, path, "--step", 5)[0])[125:150]
    rows, _ = predict(base, path, "--segments", "--report", tmp_path / "a.html", *flags)
    assert list(rows[0]) == ["start", "end", "label", "confidence"]
    assert column(rows) == ["still", "walk", "run"]
    assert column(rows, "start")[1:] == column(rows, "end")[:-1]
    assert [*column(rows, "start"), column(rows, "end")[-1]] == pytest.approx(
        [0, 10, 20, 30], abs=0.6
    )
    assert column(predict(base, "-", "--segments", *flags, input=path.read_text())[0]) == column(
        rows
    )
    page = (tmp_path / "a.html").read_text()
    assert (page.count("<rect"), page.count("<path")) == (3, 6)
    assert "Time in each activity" in page


def test_the_report_names_a_mislabelled_recording(tmp_path):
    data = write_people(tmp_path / "data")
    write(data / "subject1/walk.csv", table(motion("run", 4), (" (g)", " (rad/s)")))
    train(data, tmp_path / "run")
    worst = json.loads((tmp_path / "run/metrics.json").read_text())["worst"]
    first = next(case for case in worst if "recording" in case)
    assert (first["recording"], first["truth"], first["prediction"]) == (
        "subject1/walk.csv",
        "walk",
        "run",
    )
    assert "subject1/walk.csv" in (tmp_path / "run/report.html").read_text()
