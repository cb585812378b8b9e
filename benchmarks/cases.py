"""The networks that compare.py times."""

from typing import NamedTuple


class Case(NamedTuple):
    model: str
    # Of one input: window and channels, or the activity image's size.
    shape: tuple[int, int]
    classes: int


CASES = {
    f"{case.model}-{case.shape[0]}x{case.shape[1]}": case
    for case in (
        Case("deepconvlstm", (24, 113), 18),
        Case("deepconvlstm", (128, 9), 6),
        Case("single-accelerometer", (30, 3), 5),
        Case("res-bidir-lstm", (128, 9), 6),
        Case("dense-convlstm", (151, 3), 17),
        Case("activity-image", (36, 68), 6),
    )
}
