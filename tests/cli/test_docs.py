"""The manual keeps up with the code."""

import re

from conftest import ROOT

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
