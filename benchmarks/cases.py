"""The networks that compare.py times."""

from typing import NamedTuple


class Case(NamedTuple):
    model: str
    # Of one input to the network: window and channels, or what the model's transform makes of them.
    shape: tuple[int, int]
    classes: int
    # The recording's channels, where the model has a transform.
    raw_channels: int | None = None


def by_name(*cases: Case) -> dict[str, Case]:
    return {f"{case.model}-{case.shape[0]}x{case.shape[1]}": case for case in cases}


# Each is a table of its own, with its own means.
TABLES = (
    by_name(
        Case("deepconvlstm", (24, 113), 18),
        Case("deepconvlstm", (128, 9), 6),
        Case("single-accelerometer", (30, 3), 5),
        Case("res-bidir-lstm", (128, 9), 6),
        Case("dense-convlstm", (151, 3), 17),
        Case("activity-image", (36, 68), 6, raw_channels=9),
    ),
    by_name(
        Case("compact", (128, 48), 6, raw_channels=9),
        Case("tinyhar", (128, 9), 6),
        Case("inception-time", (128, 9), 6),
    ),
)
CASES = {name: case for table in TABLES for name, case in table.items()}
