"""The manual keeps up with the code."""

import os
import re
import subprocess
import sys

import picture
import pytest
from conftest import BIN, ROOT

DECLARATION = re.compile(
    r"(?:struct|class|enum class|concept|using) (\w+)|(?!template|extern)(?=\w)[^(=]*?(\w+) ?[(=]"
)


def public_names(header, namespace="harnn"):
    namespaces = []
    for line in header.read_text().splitlines():
        if opened := re.match(r"(?:inline )?namespace ([\w:]*) ?\{", line):
            namespaces.append(opened[1])
        elif line.startswith("}  // namespace"):
            namespaces.pop()
        elif "::".join(namespaces) == namespace and (
            found := DECLARATION.match(re.sub(r"\[\[.*?\]\] ", "", line))
        ):
            yield found[1] or found[2]


def test_the_api_reference_has_every_public_name():
    declared = {name for header in ROOT.glob("include/**/*.hpp") for name in public_names(header)}
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/api.md").read_text()))
    # `names` spells an enum's values for its options.
    assert declared - listed == {"names"}
    assert listed - declared == {"harnn"}


def test_the_manual_has_every_operation():
    declared = {
        n for header in ROOT.glob("include/**/*.hpp") for n in public_names(header, "harnn::ops")
    }
    assert "matmul" in declared
    # `In` only spells an operand's type.
    assert declared - set(re.findall(r"`(\w+)`", (ROOT / "docs/layers.md").read_text())) <= {"In"}


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"(?<!\[)\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page} links to {target}"


def without_figures(text):
    """Its lines, without the numbers and the spacing, which differ between processors."""
    return [" ".join(re.sub(r"-?\d[\d.,]*", "0", line).split()) for line in text.splitlines()]


@pytest.mark.parametrize("page", ["README.md", "docs/getting-started.md"])
def test_the_commands_run_and_print_what_the_page_shows(page, tmp_path):
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    paths = {"PATH": f"{BIN}:{os.environ['PATH']}", "PYTHONPATH": str(BIN.parent / "python")}
    interpreters = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}
    output = ""
    for language, text in blocks:
        if language == "text":
            shown = set(without_figures(text)) - {"..."}
            assert shown - set(without_figures(output)) == set()
        # scripts/platforms/pip tests the installation.
        elif language in interpreters and not text.startswith("pip install"):
            result = subprocess.run(
                [*interpreters[language], text],
                cwd=tmp_path,
                env=os.environ | paths,
                capture_output=True,
                text=True,
            )
            assert result.returncode == 0, result.stderr
            output = result.stdout + result.stderr
    assert (tmp_path / "firmware/har.c").exists()


def test_the_picture_shows_the_figures_of_the_manual():
    # python benchmarks/picture.py
    assert (ROOT / "docs/comparison.svg").read_text() == picture.draw()
