"""The experiments' results as Markdown."""

import re
import statistics
from pathlib import Path

from experiment import Row, Run, Study
from runner import load_record

MEASURES = {"accuracy": "Accuracy", "weighted_f1": "Weighted F1"}


def spread(values: list[float]) -> str:
    """The mean and the sample deviation, in percent."""
    if not values:
        return ""
    deviation = f" ± {100 * statistics.stdev(values):.1f}" if len(values) > 1 else ""
    return f"{100 * statistics.mean(values):.1f}{deviation}"


def cells(out: Path, study: Study, row: Row) -> list[str]:
    records = (load_record(out, Run(study, row, seed)) for seed in range(row.seeds))
    done = [record for record in records if record and record.score is not None]
    start = [row.name, f"{row.published or ''}"]
    flags = f"`{row.flags}`" if row.flags else ""
    if not done:
        return [*start, "not run", "", "", "", "", flags]
    return [
        *start,
        f"**{spread([r.score for r in done if r.score is not None])}**",
        str(len(done)),
        spread([r.validation for r in done if r.validation is not None]),
        f"{done[0].parameters:,}" if done[0].parameters else "",
        f"{statistics.mean(r.seconds for r in done):.0f} s",
        flags,
    ]


def table(out: Path, study: Study) -> str:
    heads = ["Run", "Published", MEASURES[study.measure]]
    heads += ["Seeds", "Validation", "Parameters", "Time", "Flags"]
    columns = zip(heads, *(cells(out, study, row) for row in study.rows), strict=True)
    rows = list(zip(*(column for column in columns if any(column[1:])), strict=True))
    lines = [f"| {' | '.join(row)} |" for row in rows]
    lines.insert(1, "|---" * len(rows[0]) + "|")
    shared = [f"Every row has `{study.flags}`.", ""] if study.flags else []
    return "\n".join([*shared, *lines]) + "\n"


def write_into(page: Path, out: Path, studies: list[Study]) -> None:
    """Replaces what stands between each study's markers."""
    text = page.read_text()
    for study in studies:
        marked = re.search(f"<!-- {re.escape(study.name)} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if not marked:
            raise SystemExit(f"{page} has no '<!-- {study.name} -->' before an '<!-- end -->'")
        fresh = table(out, study)
        # Someone without a data set must not wipe the figures of someone who had it.
        if "**" in marked[1] and "**" not in fresh:
            continue
        text = text[: marked.start(1)] + fresh + text[marked.end(1) :]
    page.write_text(text)
