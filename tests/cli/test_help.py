"""The tool's help, its suggestions and its shell completion."""

import re
import subprocess

import pytest
from conftest import ROOT, run

COMMANDS = [
    "inspect",
    "train",
    "crossval",
    "evaluate",
    "predict",
    "export",
    "score",
    "summary",
    "bench",
]


def flags_in(text):
    """Each flag with the words that describe it."""
    entries = re.findall(r"^  (--[a-z0-9-]+)(?: \S+)?((?:  .*)?(?:\n {6,}.*)*)", text, re.M)
    return {name: words.split() for name, words in entries}


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_short_and_every_flag_has_some(command):
    short, full = (run(command, flag).stdout for flag in ("--help", "--help-all"))
    assert f"harnn {command} " in short.split("Example")[1]
    assert 0 < len(flags_in(short)) <= 15
    assert flags_in(short).keys() <= flags_in(full).keys()
    assert [name for name, words in flags_in(full).items() if len(words) < 2] == []


def test_the_flag_reference_is_current():
    # harnn --help-markdown > docs/flags.md
    assert (ROOT / "docs/flags.md").read_text() == run("--help-markdown").stdout


@pytest.mark.parametrize(
    ("meant", "arguments"),
    [
        ("train", "trian"),
        ("--epochs", "train --data simulated --out run --epoch 3"),
        ("deepconvlstm", "train --data simulated --out run --model deepconvltsm"),
    ],
)
def test_a_mistyped_word_gets_a_suggestion(meant, arguments, tmp_path):
    message = run(*arguments.split(), status=2, cwd=tmp_path).stderr
    assert re.search(f"id you mean '?{meant}", message)


@pytest.mark.parametrize(
    ("line", "offered"),
    [("cro", "crossval"), ("train --epo", "--epochs"), ("train --model deep", "deepconvlstm")],
)
def test_bash_completes(line, offered):
    words = ["harnn", *line.split()]
    script = run("completion", "bash").stdout
    script += f"COMP_WORDS=({' '.join(words)}); COMP_CWORD={len(words) - 1}\n"
    script += f'_harnn harnn {words[-1]} {words[-2]}; echo "${{COMPREPLY[@]}}"'
    assert subprocess.check_output(["bash", "-c", script], text=True).split() == [offered]
