"""What benchmarks/gpu_steps.py does without PyTorch."""

import pytest
from cases import CASES
from conftest import BIN, run_json
from gpu_steps import RECIPES, model_flags, require_same_network


@pytest.mark.parametrize("name", CASES)
def test_harnn_gets_the_input_that_the_twin_does(name):
    summary = run_json("summary", *model_flags(BIN / "harnn", CASES[name]))
    assert tuple(summary["input"]) == CASES[name].shape
    assert summary["options"].get("peepholes", False) in (False, "off")
    assert CASES[name].model in RECIPES


def test_another_network_is_refused():
    case = CASES["compact-128x48"]
    flags = ["--model", "compact", "--window", 128, "--classes", 6, "--channels"]
    right, wrong = (run_json("summary", *flags, channels) for channels in (9, 48))
    require_same_network(right, case, right["parameters"])
    for summary, count in ((wrong, wrong["parameters"]), (right, wrong["parameters"])):
        with pytest.raises(SystemExit, match="the two sides' compact differ"):
            require_same_network(summary, case, count)
