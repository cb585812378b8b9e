"""Two builds of the tool each train a model, and both predict the same from either file.

exchange_models.py OWN_TOOL OTHER_COMMAND...
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

tools = {"här": sys.argv[1:2], "別の": sys.argv[2:]}
with tempfile.TemporaryDirectory() as folder:

    def run(tool, *arguments):
        return subprocess.check_output([*tool, *arguments], cwd=folder, encoding="utf-8")

    for subject in range(3):
        Path(folder, f"data/subject{subject}").mkdir(parents=True)
        for label, step in (("gående", 0.2), ("走る", 0.7)):
            signal = np.sin(step * np.arange(400)[:, None] + np.arange(3) + subject)
            file = Path(folder, f"data/subject{subject}/{label}.csv")
            np.savetxt(file, signal, "%.5f", ",", header="acc_x,acc_y,acc_z", comments="")
    noise = np.random.default_rng(0).normal(size=(400, 3)) * np.linspace(0, 1, 400)[:, None]
    np.savetxt(Path(folder, "new.csv"), signal + noise, "%.5f", ",")

    for name, trainer in tools.items():
        run(trainer, "train", "--data", "data", "--out", name, "--window", "32", "--epochs", "8")
        own, other = (
            list(csv.DictReader(run(t, "predict", f"{name}/model.safetensors", "new.csv").split()))
            for t in tools.values()
        )
        assert own[0]["label"] == "走る"
        assert [row["label"] for row in own] == [row["label"] for row in other]
        confidences = ([float(row["confidence"]) for row in rows] for rows in (own, other))
        np.testing.assert_allclose(*confidences, atol=1.5e-4, rtol=0)
        print(f"a model from {trainer[-1]} gives the same {len(own)} predictions in both")
