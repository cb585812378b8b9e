"""The experiments' results as Markdown."""

import re
import statistics
from pathlib import Path

from experiment import Row, Run, Study
from runner import load_record

MEASURES = {"accuracy": "Accuracy", "weighted_f1": "Weighted F1"}

# A row's cells by the heads of their columns.
Line = dict[str, str]


def spread(values: list[float]) -> str:
    """The mean and the sample deviation, in percent."""
    if not values:
        return ""
    deviation = f" ± {100 * statistics.stdev(values):.1f}" if len(values) > 1 else ""
    return f"{100 * statistics.mean(values):.1f}{deviation}"


def cells(out: Path, study: Study, row: Row) -> Line:
    records = (load_record(out, Run(study, row, seed)) for seed in range(row.seeds))
    done = [record for record in records if record and record.score is not None]
    score = spread([r.score for r in done if r.score is not None])
    return {
        "Run": row.name,
        "Published": f"{row.published or ''}",
        MEASURES[study.measure]: f"**{score}**" if done else "not run",
        "Seeds": f"{len(done) or ''}",
        "Validation": spread([r.validation for r in done if r.validation is not None]),
        "Parameters": f"{done[0].parameters:,}" if done and done[0].parameters else "",
        "Time": f"{statistics.mean(r.seconds for r in done):.0f} s" if done else "",
        "Flags": f"`{row.flags}`" if row.flags else "",
    }


def preamble(study: Study) -> str:
    return f"Every row has `{study.flags}`.\n\n" if study.flags else ""


def parse(study: Study, text: str) -> dict[str, Line]:
    """The lines of a table by their names, or none if it is of other shared flags."""
    if not text.startswith(f"{preamble(study)}| Run |"):
        return {}
    heads, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in text.removeprefix(preamble(study)).splitlines()
    )
    return {row[0]: dict(zip(heads, row, strict=True)) for row in rows}


def fuller(fresh: Line, earlier: Line) -> Line:
    """Someone with fewer runs of a row must not wipe the figures of someone with more."""
    earlier = {head: earlier.get(head, "") for head in fresh}
    more = int(earlier["Seeds"] or 0) > int(fresh["Seeds"] or 0)
    return earlier if more and earlier["Flags"] == fresh["Flags"] else fresh


def table(out: Path, study: Study, earlier: str = "") -> str:
    """`earlier` is the table that this one replaces."""
    known = parse(study, earlier)
    lines = [fuller(cells(out, study, row), known.get(row.name, {})) for row in study.rows]
    heads = [head for head in lines[0] if any(line[head] for line in lines)]
    rows = [heads, *([line[head] for head in heads] for line in lines)]
    text = [f"| {' | '.join(row)} |\n" for row in rows]
    text.insert(1, "|---" * len(heads) + "|\n")
    return preamble(study) + "".join(text)


def write_into(page: Path, out: Path, studies: list[Study]) -> None:
    """Replaces what stands between each study's markers. A new study's table goes last."""
    text = page.read_text()
    for study in studies:
        marked = re.search(f"<!-- {re.escape(study.name)} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        fresh = table(out, study, marked[1] if marked else "")
        if marked:
            text = text[: marked.start(1)] + fresh + text[marked.end(1) :]
        elif "**" in fresh:
            text += f"\n## {study.name}\n\n<!-- {study.name} -->\n{fresh}<!-- end -->\n"
    page.write_text(text)
