"""The figures of docs/in-the-field.md: units, unfamiliar input, orientation and adapting.

usage: python experiments/in_the_field.py MOTIONSENSE WISDM_WATCH USC-HAD OUT [STUDY ...]
The first two are gzipped CSV files, as `read_tidy` takes them, and the third is a folder.
It needs the packages of scripts/requirements/test.txt. Trained models are kept in OUT.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnxruntime
from field_data import (
    Data,
    Recording,
    Samples,
    accuracy,
    harnn,
    labels,
    read_tidy,
    read_usc_had,
    train,
)
from scipy.spatial.transform import Rotation
from sklearn.metrics import roc_auc_score

SIZES = {"g": 9.80665, "m/s^2": 1.0, "rad/s": 1.0, "deg/s": np.pi / 180}


def per_unit(units: tuple[str, str]) -> Samples:
    """From SI units to these, for each channel."""
    return np.repeat([1 / SIZES[unit] for unit in units], 3)


def units(data: Data, out: Path) -> None:
    training, test = data.split()
    model = train(training, out / "plain")
    usual = np.array(labels(model, test.write(out / "test.csv")))
    for title, actual, named in [
        ("g and deg/s, named", ("g", "deg/s"), ("g", "deg/s")),
        ("g, with no unit named", ("g", data.units[1]), ("", "")),
    ]:
        factors = per_unit(actual) / per_unit(data.units)
        other = replace(test.changed(factors.__mul__), units=named)
        kept = np.mean(usual == labels(model, other.write(out / "other.csv")))
        print(f"{data.name} in {title}: {kept:.2%} of {len(usual)} labels stay")


def shaken(samples: Samples, data: Data, random: np.random.Generator) -> Samples:
    """Simulated: 2 to 4 g and 8 to 16 rad/s at 4 to 7 Hz, along random axes, are added."""
    phase = 2 * np.pi * random.uniform(4, 7) * np.arange(len(samples))[:, None] / data.rate
    acceleration, rotation = Rotation.random(2, random).apply([1, 0, 0])
    shaking = np.hstack(
        [
            np.sin(phase) * acceleration * random.uniform(2, 4) * SIZES["g"],
            np.cos(phase) * rotation * random.uniform(8, 16),
        ]
    )
    return np.asarray(samples + shaking * per_unit(data.units))


def unfamiliar(data: Data, out: Path) -> None:
    training, test = data.split()
    model = train(training, out / "plain")
    random = np.random.default_rng(0)
    for title, changed in [
        ("ordinary", test),
        ("all zeros", test.changed(np.zeros_like)),
        ("frozen", test.changed(lambda x: np.broadcast_to(x[0], x.shape))),
        ("a dead gyroscope", test.changed(lambda x: x * [1, 1, 1, 0, 0, 0])),
        ("shaken", test.changed(lambda x: shaken(x, data, random))),
    ]:
        given = labels(model, changed.write(out / "test.csv"), "--reject-unfamiliar")
        print(
            f"{data.name}, {title}: {given.count('') / len(given):.1%} of {len(given)} are rejected"
        )


def unseen(data: Data, out: Path) -> None:
    """Every third activity, by the order of their names, is left out of training."""
    training, test = data.split()
    left_out = sorted({own.label for own in data.recordings})[1::3]
    model = train(training.where(lambda r: r.label not in left_out), out / "unseen")
    harnn("export", model, "--onnx", out / "unseen.onnx")
    known, new = (
        test.where(keep).windows()
        for keep in (lambda r: r.label not in left_out, lambda r: r.label in left_out)
    )
    session = onnxruntime.InferenceSession(out / "unseen.onnx")
    probabilities, unfamiliarity = session.run(None, {"windows": np.concatenate([known, new])})
    is_new = np.arange(len(unfamiliarity)) >= len(known)
    ours, top = (roc_auc_score(is_new, x) for x in (unfamiliarity, -probabilities.max(axis=1)))
    print(f"{data.name} without {', '.join(left_out)}: AUROC {ours:.3f}, top probability {top:.3f}")


def orientation(data: Data, out: Path) -> None:
    training, test = data.split()
    random = np.random.default_rng(0)
    turned = test.changed(
        lambda x: Rotation.random(None, random).apply(x.reshape(-1, 3)).reshape(x.shape)
    )
    paths = test.write(out / "test.csv"), turned.write(out / "turned.csv")
    # With so large a deviation, the angle about each axis is uniform.
    for name, flags in [
        ("plain", []),
        ("any", ["--orientation", "any"]),
        ("rotations", ["--rotation", "1000"]),
    ]:
        model = train(training, out / name, flags)
        as_worn, rotated = (accuracy(model, path) for path in paths)
        print(f"{data.name}, {name}: {as_worn:.1f}% as worn, {rotated:.1f}% rotated")


def examples_and_rest(person: Data, classes: list[str]) -> tuple[Data, Data]:
    """The middle five seconds of the first recording of each of these classes, and all else."""
    examples: list[Recording] = []
    rest: list[Recording] = []
    for own in person.recordings:
        first = max(len(own.samples) - 5 * person.rate, 0) // 2
        if own.label not in classes or any(own.label == taken.label for taken in examples):
            rest.append(own)
            continue
        before, example, after = np.split(own.samples, [first, first + 5 * person.rate])
        examples.append(replace(own, samples=example))
        rest += [replace(own, samples=part) for part in (before, after)]
    rest = [own for own in rest if len(own.samples) >= person.window]
    return replace(person, recordings=examples), replace(person, recordings=rest)


def adapting(data: Data, out: Path) -> None:
    training, test = data.split()
    model = train(training, out / "plain")
    every = sorted({own.label for own in data.recordings})
    # Which classes have an example, and which are scored.
    for number, (title, given, scored) in enumerate(
        [
            ("an example of each class", every, every),
            ("examples of every third class, on those", every[::3], every[::3]),
            (
                "examples of every third class, on the others",
                every[::3],
                set(every) - set(every[::3]),
            ),
        ]
    ):
        errors = []
        for subject in test.subjects():
            examples, rest = examples_and_rest(
                replace(test, recordings=[r for r in test.recordings if r.subject == subject]),
                given,
            )
            adapted = train(
                examples, out / f"adapted-{min(number, 1)}-{subject}", ["--from", model]
            )
            rest = replace(rest, recordings=[r for r in rest.recordings if r.label in scored])
            path = rest.write(out / "rest.csv")
            errors.append([100 - accuracy(each, path) for each in (model, adapted)])
        before, after = np.mean(errors, axis=0)
        print(f"{data.name}, {title}: {before:.1f}% wrong, then {after:.1f}%")


def main() -> None:
    motionsense = Data("motionsense", 50, 128, ("g", "rad/s"), read_tidy(Path(sys.argv[1])))
    wisdm = Data("wisdm_watch", 20, 50, ("m/s^2", "rad/s"), read_tidy(Path(sys.argv[2])))
    usc_had = Data("usc-had", 25, 64, ("g", "deg/s"), read_usc_had(Path(sys.argv[3])))
    for study, sets in [
        (units, [wisdm]),
        (unfamiliar, [wisdm, motionsense, usc_had]),
        (adapting, [wisdm, usc_had]),
        (orientation, [motionsense, usc_had]),
        (unseen, [wisdm, motionsense]),
    ]:
        for data in sets if study.__name__ in (sys.argv[5:] or [study.__name__]) else []:
            out = Path(sys.argv[4]) / data.name
            out.mkdir(parents=True, exist_ok=True)
            study(data, out)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
