"""Shows the progress of training in a terminal or a notebook."""

import sys


def is_interactive() -> bool:
    """Whether standard error is a terminal, or a cell of a Jupyter notebook."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """Takes the trainer's log. Where someone is watching, the epochs share one redrawn line."""

    def __init__(self, verbose: bool | None) -> None:
        self.redraws = is_interactive()
        self.shown = self.redraws if verbose is None else verbose
        self.last_epoch = "first epoch"
        self.width = 0

    def __call__(self, log: str, fraction: float) -> None:
        if not self.shown:
            return
        for line in log.splitlines():
            if self.redraws and line.startswith("epoch "):
                # The speed is left out, so that the line fits a terminal of 80 columns.
                parts = [part for part in line.split("  ") if part and "windows/s" not in part]
                self.last_epoch = "  ".join(p for p in parts if "validation" not in p)
            else:
                self.draw(line, "\n")
        if self.redraws:
            self.draw(f"[{'#' * int(20 * fraction):20}] {self.last_epoch}", "")

    def draw(self, line: str, end: str) -> None:
        start = "\r" if self.width > 0 else ""
        print(start + line.ljust(self.width), end=end, file=sys.stderr, flush=True)
        self.width = 0 if end else len(line)

    def close(self) -> None:
        if self.width > 0:
            self.draw("", "\r")
