"""Draws docs/comparison.svg, the README's picture, from the tables in the manual."""

from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"
OURS, THEIRS = "#1b6ca8", "#a9b2ba"

Bar = tuple[str, float, str]


def table_row(page: str, start: str) -> list[str]:
    """The cells after the first, in the page's first row that starts like this."""
    lines = (DOCS / page).read_text().replace("*", "").replace("`", "").splitlines()
    row = next(line for line in lines if line.startswith(f"| {start}"))
    return [cell.strip() for cell in row.split("|")[2:-1]]


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{style}>{words}</text>'


def panel(left: int, title: str, notes: list[str], bars: list[Bar], value: str) -> list[str]:
    """Bars that start at 0. `value` is the format of their figures."""
    scale = 210 / max(size for _, size, _ in bars)
    parts = [text(left, 28, title, ' font-size="15" font-weight="bold"')]
    parts += [text(left, 196 + 16 * i, note, ' fill="#5b6670"') for i, note in enumerate(notes)]
    for i, (name, size, colour) in enumerate(bars):
        x, y = left + 150, 46 + 26 * i
        parts += [
            text(x - 8, y + 14, name, ' text-anchor="end"'),
            f'<rect x="{x}" y="{y}" width="{size * scale:.0f}" height="19" fill="{colour}"/>',
            text(x + size * scale + 6, y + 14, value.format(size)),
        ]
    return parts


def draw() -> str:
    means = [float(cell.rstrip("x")) for cell in table_row("performance.md", "Geometric mean")]
    names = ("harnn, training", "harnn, a batch", "harnn, one window")
    speed = [(name, mean, OURS) for name, mean in zip(names, means, strict=False)]
    methods = {"compact": OURS, "tiny": OURS, "MiniRocket": THEIRS, "QUANT": THEIRS}
    accuracy = [
        (
            f"harnn, {name}" if colour == OURS else name,
            float(table_row("results.md", name)[5]),
            colour,
        )
        for name, colour in (methods | {"Random forest": THEIRS}).items()
    ]
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 860 228" width="860"'
        ' font-family="sans-serif" font-size="13" fill="#1c2329">',
        '<rect width="860" height="228" rx="6" fill="white"/>',
        *panel(
            16,
            "Speed on two AVX2 cores",
            [
                "The peers are PyTorch, ONNX Runtime and OpenVINO.",
                "Geometric means over six networks.",
            ],
            [*speed, ("The fastest peer", 1, THEIRS)],
            "{:.1f}x",
        ),
        *panel(
            446,
            "Macro F1 on people not seen in training",
            ["Means over five data sets, in percent.", "These sets chose the design of compact."],
            accuracy,
            "{:.1f}",
        ),
        "</svg>\n",
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    (DOCS / "comparison.svg").write_text(draw())
