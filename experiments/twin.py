"""Trains the PyTorch twin of res-bidir-lstm or activity-image, as `harnn train` would.

Where both miss a published figure, the fault is not in harnn's arithmetic. It shares no code with
harnn: it reads UCI HAR or USC-HAD, scales, augments, transforms and validates by itself.
"""

import argparse
import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from twin_data import Data, activity_images, amplify, fit_scaling, read_data, rotate, warp

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/parity"))

import twins

PLAIN = {"optimiser": "adam", "l2": 0, "batch": 100, "schedule": "constant", "keep": "best-f1"}
PLAIN |= {"scaling": "z-score", "rotation": 0, "time_warp": 0, "gain": 0, "refit": 0}
PLAIN |= {"label_smoothing": 0}
# The settings of harnn's recipes, by the model and `--recipe`.
RECIPES: dict[tuple[str, str], dict[str, Any]] = {
    ("res-bidir-lstm", "paper"): {"learning_rate": 0.001, "l2": 0.005, "epochs": 20},
    ("activity-image", "paper"): {
        "optimiser": "sgd",
        "learning_rate": 0.03,
        "scaling": "none",
        "epochs": 50,
    },
    ("activity-image", "harnn"): {
        "learning_rate": 0.006,
        "batch": 50,
        "schedule": "cosine",
        "scaling": "cap",
        "rotation": 4,
        "gain": 0.15,
        "time_warp": 0.15,
        "keep": "last",
        "refit": 0.4,
        "epochs": 200,
    },
}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--model", choices=["res-bidir-lstm", "activity-image"], required=True)
    add("--recipe", choices=["harnn", "paper"], default="harnn")
    add("--data", type=Path, required=True)
    add("--out", type=Path, required=True)
    add("--optimiser", choices=["adam", "sgd"])
    add("--seed", type=int, default=0)
    add("--threads", type=int, default=1)
    add("--epochs", type=int)
    add("--batch", type=int)
    add("--scaling", choices=["z-score", "cap", "none"])
    add("--resume", action="store_true", help="accepted, but a stopped run starts afresh")
    add("--schedule", choices=["constant", "cosine"])
    add("--keep", choices=["best-f1", "last"])
    for amount in ("learning-rate", "l2", "rotation", "time-warp", "gain", "label-smoothing"):
        add(f"--{amount}", type=float)
    add("--refit", type=float)
    chosen = parser.parse_args()
    if (chosen.model, chosen.recipe) not in RECIPES:
        parser.error(f"the twin of {chosen.model} needs --recipe paper")
    parser.set_defaults(**PLAIN | RECIPES[chosen.model, chosen.recipe])
    return parser.parse_args()


def initialise(model: nn.Module) -> None:
    """Glorot weights, gate by gate in an LSTM, and biases of 0 but for the forget gates' 1."""
    for name, parameter in model.named_parameters():
        blocks = parameter.data.chunk(4 if "lstm" in name else 1)
        if parameter.dim() > 1:
            for block in blocks:
                nn.init.xavier_uniform_(block)
        elif "bias" in name:
            parameter.data.zero_()
            if "bias_ih" in name:
                blocks[1].fill_(1)


def make_optimiser(model: nn.Module, options: argparse.Namespace) -> torch.optim.Optimizer:
    parameters = [p for _, p in twins.trained_parameters(model)]
    groups = [
        {"params": [p for p in parameters if p.dim() > 1], "weight_decay": options.l2},
        {"params": [p for p in parameters if p.dim() == 1]},
    ]
    if options.optimiser == "sgd":
        return torch.optim.SGD(groups, options.learning_rate, momentum=0.9)
    return torch.optim.Adam(groups, options.learning_rate)


class Twin:
    def __init__(self, data: Data, options: argparse.Namespace) -> None:
        self.data = data
        self.options = options
        self.classes = int(data.labels.max()) + 1
        self.kept = ~data.test & ~data.validation
        self.offset, self.divisor = fit_scaling(data.windows[self.kept], options.scaling)
        self.images = options.model == "activity-image"
        self.model: nn.Module = (
            twins.ActivityDCNN(self.classes)
            if self.images
            else twins.ResBidirLSTM(data.windows.shape[2], self.classes)
        )
        initialise(self.model)
        self.parameters = [p for _, p in twins.trained_parameters(self.model)]

    def logits(self, windows: Tensor) -> Tensor:
        scaled = (windows - self.offset) / self.divisor
        logits: Tensor = self.model(activity_images(scaled) if self.images else scaled)
        return logits

    def scores(self, mask: Tensor) -> dict[str, float]:
        self.model.eval()
        with torch.no_grad():
            logits = torch.cat([self.logits(part) for part in self.data.windows[mask].split(100)])
        pairs = self.data.labels[mask] * self.classes + logits.argmax(dim=1)
        confusion = torch.bincount(pairs, minlength=self.classes**2).view(self.classes, -1)
        support = confusion.sum(dim=1)
        f1 = 2 * confusion.diag() / (support + confusion.sum(dim=0))
        return {
            "accuracy": float(confusion.trace() / len(pairs)),
            "weighted_f1": float((f1 * support).sum() / len(pairs)),
        }

    def backward(self, batch: Tensor) -> None:
        options = self.options
        x = self.data.windows[batch]
        changes = {warp: options.time_warp, rotate: options.rotation, amplify: options.gain}
        for change, amount in changes.items():
            x = change(x, amount) if amount else x
        self.model.train().zero_grad()
        nn.functional.cross_entropy(
            self.logits(x), self.data.labels[batch], label_smoothing=options.label_smoothing
        ).backward()
        if not self.images:
            nn.utils.clip_grad_norm_(self.parameters, 15)

    def epochs(self, mask: Tensor, count: int) -> Iterator[int]:
        """Trains with a fresh optimiser and schedule, and yields each epoch's number at its end."""
        optimiser = make_optimiser(self.model, self.options)
        windows = mask.nonzero().flatten()
        steps = count * math.ceil(len(windows) / self.options.batch)
        floor = self.options.learning_rate if self.options.schedule == "constant" else 0
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps, floor)
        for epoch in range(1, count + 1):
            for batch in windows[torch.randperm(len(windows))].split(self.options.batch):
                self.backward(batch)
                optimiser.step()
                schedule.step()
            yield epoch

    def train(self) -> dict[str, Any]:
        """Leaves the weights of the kept epoch, refitted if asked, and returns the history."""
        history: dict[str, Any] = {"validation": "the last training subjects", "epochs": []}
        best_f1, best = -1.0, {}
        for epoch in self.epochs(self.kept, self.options.epochs):
            now = self.scores(self.data.validation)
            history["epochs"].append({"validation_accuracy": now["accuracy"]})
            print(f"epoch {epoch}: validation {now}", flush=True)
            if now["weighted_f1"] > best_f1 or self.options.keep == "last":
                best_f1, history["best_epoch"] = now["weighted_f1"], epoch
                best = {name: value.clone() for name, value in self.model.state_dict().items()}
        self.model.load_state_dict(best)
        for epoch in self.epochs(~self.data.test, round(self.options.refit * self.options.epochs)):
            print(f"refit epoch {epoch}", flush=True)
        return history


def main() -> None:
    options = parse_options()
    torch.manual_seed(options.seed)
    torch.set_num_threads(options.threads)
    torch.set_flush_denormal(True)
    twin = Twin(read_data(options.data), options)
    metrics = {
        "parameters": sum(p.numel() for p in twin.parameters),
        "history": twin.train(),
        "test": twin.scores(twin.data.test),
    }
    (options.out / "metrics.json").write_text(json.dumps(metrics))


if __name__ == "__main__":
    main()
