"""Trains the PyTorch twin of res-bidir-lstm or activity-image on UCI HAR, as `harnn train` would.

Where both miss a published figure, the fault is not in harnn's arithmetic. It shares no code with
harnn: it reads, scales, transforms and validates by itself. It has no augmentation.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/parity"))

import twins

VALIDATION_SUBJECTS = [27, 28, 29, 30]
CLASSES = 6
# Algorithm 1 of Jiang and Yin, less its last row.
IMAGE_ROWS = [int(digit) - 1 for digit in "123456789135792468147158259369483726"]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--model", choices=["res-bidir-lstm", "activity-image"], required=True)
    add("--data", type=Path, required=True)
    add("--out", type=Path, required=True)
    add("--optimiser", choices=["adam", "sgd"], default="adam")
    add("--learning-rate", type=float, required=True)
    add("--l2", type=float, default=0)
    add("--seed", type=int, default=0)
    add("--threads", type=int, default=1)
    add("--epochs", type=int, required=True)
    add("--batch", type=int, required=True)
    add("--scaling", choices=["z-score", "none"], default="z-score")
    add("--resume", action="store_true", help="accepted, but a stopped run starts afresh")
    add("--schedule", choices=["constant"])
    add("--keep", choices=["best-f1"])
    for unused in ("--rotation", "--time-warp", "--gain", "--label-smoothing", "--refit"):
        add(unused, choices=["0"])
    return parser.parse_args()


def read_fold(root: Path, fold: str) -> tuple[Tensor, Tensor, Tensor]:
    """Windows [count, 128, 9], labels from 0, and subjects."""

    def read(name: str) -> Tensor:
        return torch.from_numpy(np.loadtxt(root / fold / f"{name}_{fold}.txt", dtype=np.float32))

    sensors = ("body_gyro", "total_acc", "body_acc")
    signals = [read(f"Inertial Signals/{sensor}_{axis}") for sensor in sensors for axis in "xyz"]
    return torch.stack(signals, dim=2), read("y").long() - 1, read("subject").long()


def activity_images(windows: Tensor) -> Tensor:
    signals = nn.functional.interpolate(windows.mT, 68, mode="linear", align_corners=True)
    images: Tensor = torch.fft.fftshift(torch.fft.fft2(signals[:, IMAGE_ROWS]).abs(), dim=(1, 2))
    return images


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


def scores(model: nn.Module, inputs: Tensor, labels: Tensor) -> dict[str, float]:
    with torch.no_grad():
        guesses = torch.cat([model.eval()(part).argmax(dim=1) for part in inputs.split(100)])
    confusion = torch.bincount(labels * CLASSES + guesses, minlength=CLASSES**2).view(CLASSES, -1)
    support = confusion.sum(dim=1)
    f1 = 2 * confusion.diag() / (support + confusion.sum(dim=0))
    return {
        "accuracy": float(confusion.trace() / len(labels)),
        "weighted_f1": float((f1 * support).sum() / len(labels)),
    }


def make_optimiser(model: nn.Module, options: argparse.Namespace) -> torch.optim.Optimizer:
    parameters = [p for _, p in twins.trained_parameters(model)]
    groups = [
        {"params": [p for p in parameters if p.dim() > 1], "weight_decay": options.l2},
        {"params": [p for p in parameters if p.dim() == 1]},
    ]
    if options.optimiser == "sgd":
        return torch.optim.SGD(groups, options.learning_rate, momentum=0.9)
    return torch.optim.Adam(groups, options.learning_rate)


def train(
    model: nn.Module, inputs: Tensor, labels: Tensor, held: Tensor, options: argparse.Namespace
) -> dict[str, Any]:
    """Leaves the weights of the epoch with the best validation F1, and returns the history."""
    optimiser = make_optimiser(model, options)
    kept = (~held).nonzero().flatten()
    history: dict[str, Any] = {"validation": f"subjects {VALIDATION_SUBJECTS}", "epochs": []}
    best_f1, best = -1.0, {}
    for epoch in range(1, options.epochs + 1):
        for batch in kept[torch.randperm(len(kept))].split(options.batch):
            model.train().zero_grad()
            nn.functional.cross_entropy(model(inputs[batch]), labels[batch]).backward()
            if options.model == "res-bidir-lstm":
                nn.utils.clip_grad_norm_([p for _, p in twins.trained_parameters(model)], 15)
            optimiser.step()
        now = scores(model, inputs[held], labels[held])
        history["epochs"].append({"validation_accuracy": now["accuracy"]})
        print(f"epoch {epoch}: validation {now}", flush=True)
        if now["weighted_f1"] > best_f1:
            best_f1, history["best_epoch"] = now["weighted_f1"], epoch
            best = {name: value.clone() for name, value in model.state_dict().items()}
    model.load_state_dict(best)
    return history


def main() -> None:
    options = parse_options()
    torch.manual_seed(options.seed)
    torch.set_num_threads(options.threads)
    torch.set_flush_denormal(True)
    windows, labels, subjects = read_fold(options.data, "train")
    test_windows, test_labels, _ = read_fold(options.data, "test")
    held = torch.isin(subjects, torch.tensor(VALIDATION_SUBJECTS))
    mean, deviation = windows[~held].mean(dim=(0, 1)), windows[~held].std(dim=(0, 1))
    images = options.model == "activity-image"

    def prepare(x: Tensor) -> Tensor:
        x = 0.5 * (x - mean) / deviation if options.scaling == "z-score" else x
        return activity_images(x) if images else x

    model = twins.ActivityDCNN(CLASSES) if images else twins.ResBidirLSTM(9, CLASSES)
    initialise(model)
    history = train(model, prepare(windows), labels, held, options)
    metrics = {
        "parameters": sum(p.numel() for _, p in twins.trained_parameters(model)),
        "history": history,
        "test": scores(model, prepare(test_windows), test_labels),
    }
    (options.out / "metrics.json").write_text(json.dumps(metrics))


if __name__ == "__main__":
    main()
