"""The harnn tool under mpirun, with two ranks on this machine."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import BIN, run
from safetensors.numpy import load_file

pytestmark = pytest.mark.skipif(not shutil.which("mpirun"), reason="there is no mpirun")

# Open MPI's settings for a container: as root, on however few cores, and off the network.
ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
}


def launch(*arguments):
    command = ["mpirun", "-n", "2", BIN / "harnn", *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, env=ENVIRONMENT, stdout=pipe, stderr=pipe, text=True)


def run_ranks(*arguments, status=0):
    with launch(*arguments) as process:
        output, log = process.communicate(timeout=300)
    assert process.returncode == status, log
    return output, log


def test_two_ranks_give_the_gradients_of_one(folder, tmp_path):
    # One step of plain SGD on one batch, so the weights move by the rate times the gradient.
    step = ["train", "--data", folder, "--window", 50, "--epochs", 1, "--batch", 1000]
    step += ["--optimiser", "sgd", "--schedule", "constant", "--warmup", 0, "--refit", 0]
    run(*step, "--learning-rate", 1e-30, "--out", tmp_path / "start")
    run(*step, "--learning-rate", 100, "--out", tmp_path / "one")
    output, log = run_ranks(*step, "--learning-rate", 100, "--out", tmp_path / "two", "--json")
    assert "on each of 2 ranks" in log
    assert json.loads(output)["test"]["windows"] > 0

    start, one, two = (
        load_file(tmp_path / n / "model.safetensors") for n in ("start", "one", "two")
    )
    largest = max(np.abs(one[name] - start[name]).max() for name in start)
    assert largest > 1
    for name in start:
        bound = 1e-5 * (np.abs(one[name]).max() if "running" in name else largest)
        np.testing.assert_allclose(two[name], one[name], rtol=0, atol=bound, err_msg=name)
    assert any("running" in name for name in start)


def test_folds_survive_a_killed_rank_and_equal_those_of_one_process(tmp_path):
    folds = ["crossval", "--data", "simulated", "--folds", 3, "--seeds", 2, "--epochs", 2]
    folds += ["--grid", "dropout=0.1,0.3", "--widths", "16,16", "--refit", 0, "--threads", 1]
    alone = json.loads(run(*folds, "--out", tmp_path / "one", "--json").stdout)

    kept = tmp_path / "two/folds"
    with launch(*folds, "--out", tmp_path / "two") as process:
        while not list(kept.rglob("*.json")):
            assert process.poll() is None
            time.sleep(0.002)
        ranks = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        os.kill(int(ranks[-1]), signal.SIGKILL)
        process.communicate(timeout=300)
    finished = len(list(kept.rglob("*.json")))
    assert process.returncode != 0
    # Each fold and seed trains twice for the grid, and once for its test.
    assert 0 < finished < 18

    output, log = run_ranks(*folds, "--out", tmp_path / "two", "--resume", "--json")
    assert log.count(" of 3, seed ") == 18 - finished
    together = json.loads(output)
    assert together | {"seconds": 0} == alone | {"seconds": 0}


def test_an_error_on_one_rank_ends_all(folder):
    _, log = run_ranks("train", "--data", folder, "--out", "/dev/null/run", status=1)
    assert "cannot use the output folder" in log
