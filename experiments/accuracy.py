"""Compares harnn's models with other methods on a folder of tidy data sets.

All get the same windows and the same three folds of subjects, on one thread. The score is the
macro F1 of single windows, pooled over the folds. Results are kept, so a run can be resumed.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

# These must be set before the libraries load.
os.environ.update({f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")})

import numpy as np
import other_methods
from sklearn.metrics import f1_score
from tidy_sets import Examples, find_sets, read_examples

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("HARNN_BUILD_DIR", ROOT / "build"))
MODELS = {
    "compact": "",
    "ensemble": "--ensemble 5",
    **{name: f"--model {name}" for name in ("tiny", "tinyhar", "inception-time", "deepconvlstm")},
}
METHODS = [*MODELS, *other_methods.METHODS]
TITLES = {
    "compact": "**`compact`**, the default",
    "ensemble": "`compact --ensemble 5`",
    "forest": "Random forest on features",
    "minirocket": "MiniRocket",
    "quant": "QUANT",
}


def score_harnn(flags: str, examples: Examples, seed: int, scratch: Path) -> float:
    folds, length = examples.folds(), examples.windows.shape[1]
    options = f"--by subject --folds {len(folds)} --window {length} --step {length} --seed {seed}"
    command = [BUILD / "bin/harnn", "crossval", "--data", examples.path, "--out", scratch / "run"]
    words = [*map(str, command), *f"{options} --threads 1 --overwrite --json {flags}".split()]
    result = subprocess.run(words, capture_output=True, text=True)
    if result.returncode != 0:
        raise SystemExit(result.stderr[-2000:])
    metrics = json.loads(result.stdout)
    ours, theirs = [fold["windows"] for fold in metrics["folds"]], [int(f.sum()) for f in folds]
    if ours != theirs:
        raise SystemExit(
            f"{examples.path}: harnn's folds have {ours} windows, and the other methods' {theirs}; "
            "the samples must be labelled, complete and evenly spaced"
        )
    return float(metrics["pooled"]["macro_f1"])


def score_other(method: str, examples: Examples, seed: int) -> float:
    x, y = examples.windows, examples.labels
    predicted = y.copy()
    for tested in examples.folds():
        predicted[tested] = other_methods.predict(method, x[~tested], y[~tested], x[tested], seed)
    return float(f1_score(y, predicted, average="macro"))


def run_one(method: str, name: str, path: Path, seed: int, out: Path) -> None:
    file = out / f"{name}.{method}.{seed}.json"
    if file.exists():
        return
    with tempfile.TemporaryDirectory() as scratch:
        examples = read_examples(name, path, Path(scratch))
        start = sum(os.times()[:4])
        if method in MODELS:
            score = score_harnn(MODELS[method], examples, seed, Path(scratch))
        else:
            score = score_other(method, examples, seed)
    seconds = sum(os.times()[:4]) - start
    file.write_text(json.dumps({"macro_f1": score, "seconds": seconds}))
    print(f"{name}, {method}, seed {seed}: {100 * score:.1f} in {seconds:.0f} s", file=sys.stderr)


def row(method: str, names: list[str], out: Path) -> list[str]:
    runs = [[json.loads(p.read_text()) for p in out.glob(f"{n}.{method}.*.json")] for n in names]
    scores = [100 * statistics.mean(r["macro_f1"] for r in own) if own else None for own in runs]
    cells = [f"{score:.1f}" if score is not None else "not run" for score in scores]
    seeds = "/".join(map(str, sorted({len(own) for own in runs if own})))
    totals = ["", ""]
    if all(runs):
        seconds = sum(statistics.mean(r["seconds"] for r in own) for own in runs)
        totals = [f"**{np.mean([s or 0 for s in scores]):.1f}**", f"{seconds:.0f} s"]
    return [TITLES.get(method, f"`{method}`"), *cells, *totals, seeds]


def table(names: list[str], out: Path) -> str:
    methods = [method for method in METHODS if any(out.glob(f"*.{method}.*.json"))]
    rows = [["Method", *names, "Mean", "Time", "Seeds"], *(row(m, names, out) for m in methods)]
    lines = [f"| {' | '.join(cells)} |\n" for cells in rows]
    return "".join([lines[0], "|---" * len(rows[0]) + "|\n", *lines[1:]])


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/accuracy", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="of data sets, as experiments/tidy_sets.py describes them")
    add("--methods", nargs="*", default=METHODS, choices=METHODS, help="run just these")
    add("--sets", nargs="+", help="run just these")
    add("--seeds", type=int, nargs="+", default=[0])
    add("--out", type=Path, default=BUILD / "accuracy", help="where the results are kept")
    add("--write", action="store_true", help="put the table in docs/results.md")
    options = parser.parse_args()
    sets = find_sets(options.folder)
    if not sets or set(options.sets or []) - set(sets):
        parser.error(f"the data sets in {options.folder} are: {', '.join(sets) or 'none'}")
    options.out.mkdir(parents=True, exist_ok=True)
    for seed in options.seeds:
        for method in options.methods:
            for name in options.sets or sets:
                run_one(method, name, sets[name], seed, options.out)
    result = table(list(sets), options.out)
    print(result, end="")
    if options.write:
        page = ROOT / "docs/results.md"
        marked = r"(?s)(?<=<!-- accuracy -->\n).*?(?=<!-- end -->)"
        page.write_text(re.sub(marked, lambda _: result, page.read_text(), count=1))


if __name__ == "__main__":
    main()
