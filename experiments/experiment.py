"""What an experiment is."""

import shlex
from dataclasses import dataclass

# Each data set's folder under HARNN_DATA_DIR. The first that exists is used.
FOLDERS = {
    "uci": ["UCI HAR Dataset"],
    "hapt": ["HAPT Data Set"],
    "usc": ["USC-HAD"],
    "falls": ["unimib-shar-2016", "samples/unimib-shar-2016"],
    "unimib": ["UniMiB-SHAR"],
    "opportunity": ["OpportunityUCIDataset"],
    "skoda": ["Skoda"],
    "sho": ["SHO"],
}


@dataclass(frozen=True)
class Row:
    name: str
    flags: str
    # In percent, of the study's measure.
    published: float | None = None
    seeds: int = 3
    # train or crossval of the harnn tool, or twin for twin.py.
    command: str = "train"


@dataclass(frozen=True)
class Study:
    """One table: rows that share a data set and some flags."""

    name: str
    data: str
    flags: str
    rows: list[Row]
    # A key of the scores in metrics.json.
    measure: str = "accuracy"


@dataclass(frozen=True)
class Run:
    study: Study
    row: Row
    seed: int

    @property
    def name(self) -> str:
        return f"{self.study.name}/{self.row.name}/seed-{self.seed}"

    @property
    def arguments(self) -> list[str]:
        flags = shlex.split(f"{self.study.flags} {self.row.flags}")
        return [self.row.command, *flags, "--seed", str(self.seed)]
