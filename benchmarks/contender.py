"""One library's side of a comparison, in a process of its own that times a round when asked.

The process prints a line of JSON when it is warm. For each number of seconds that it then reads,
it prints the milliseconds of as many steps as fit, at least one, and its peak memory.
"""

import json
import signal
import statistics
import subprocess
from typing import Any


class Contender:
    def __init__(self, name: str, command: list[Any]) -> None:
        self.name = name
        self.facts: dict[str, Any] = {}
        self.times: list[float] = []
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(list(map(str, command)), stdin=pipe, stdout=pipe, text=True)

    def listen(self) -> None:
        """Takes the next line, and freezes the process so that its idle threads cannot spin."""
        assert self.process.stdout
        line = self.process.stdout.readline()
        if not line:
            raise SystemExit(f"{self.name} ended with the status {self.process.wait()}")
        self.process.send_signal(signal.SIGSTOP)
        self.facts |= json.loads(line)
        self.times += self.facts.pop("ms", [])

    def time_round(self, seconds: float) -> None:
        self.process.send_signal(signal.SIGCONT)
        print(seconds, file=self.process.stdin, flush=True)
        self.listen()

    def close(self) -> None:
        self.process.kill()
        self.process.communicate()

    @property
    def ms(self) -> float:
        return statistics.median(self.times)

    @property
    def memory_mb(self) -> float:
        return float(self.facts["peak_mb"] - self.facts["base_mb"])
