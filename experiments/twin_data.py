"""The windows that twin.py trains on: reading, scaling, augmentation and activity images."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from scipy import io, signal
from torch import Tensor, nn

USC_RATE = 100
# Algorithm 1 of Jiang and Yin, less its last row.
IMAGE_ROWS = [int(digit) - 1 for digit in "123456789135792468147158259369483726"]


@dataclass(frozen=True)
class Data:
    # [count, time, channels]: a gyroscope, total acceleration and, in UCI HAR, linear acceleration.
    windows: Tensor
    # From 0.
    labels: Tensor
    # Masks over the windows.
    validation: Tensor
    test: Tensor


def read_uci(root: Path) -> Data:
    def read(name: str) -> Tensor:
        files = [root / fold / f"{name}_{fold}.txt" for fold in ("train", "test")]
        return torch.cat([torch.from_numpy(np.loadtxt(f, dtype=np.float32)) for f in files])

    sensors = ("body_gyro", "total_acc", "body_acc")
    signals = [read(f"Inertial Signals/{sensor}_{axis}") for sensor in sensors for axis in "xyz"]
    subjects = read("subject")
    tested = torch.from_numpy(np.loadtxt(root / "test/subject_test.txt", dtype=np.float32))
    test = torch.isin(subjects, tested)
    return Data(torch.stack(signals, dim=2), read("y").long() - 1, (subjects >= 27) & ~test, test)


def read_usc(root: Path) -> Data:
    """Windows of 2.56 s that overlap by half. Subjects 10 and 11 validate, and 12 to 14 test."""
    windows, labels, owners = [], [], []
    for file in sorted(root.glob("Subject*/a*t*.mat")):
        readings = torch.from_numpy(io.loadmat(file)["sensor_readings"]).float()
        cut = readings.roll(3, dims=1).unfold(0, 256, 128).mT
        windows.append(cut)
        labels += [int(file.stem[1:].split("t")[0]) - 1] * len(cut)
        owners += [int(file.parent.name.removeprefix("Subject"))] * len(cut)
    subjects = torch.tensor(owners)
    test = subjects >= 12
    return Data(torch.cat(windows), torch.tensor(labels), (subjects >= 10) & ~test, test)


def read_data(root: Path) -> Data:
    return read_usc(root) if (root / "Subject1").is_dir() else read_uci(root)


def fit_scaling(windows: Tensor, kind: str) -> tuple[Tensor, Tensor]:
    """Each channel's offset and divisor. Z-scores have Res-Bidir-LSTM's deviation of 0.5."""
    if kind == "z-score":
        return windows.mean(dim=(0, 1)), 2 * windows.std(dim=(0, 1))
    size = windows.square().mean(dim=(0, 1)).sqrt()
    return torch.zeros_like(size), size.clamp(min=1) if kind == "cap" else torch.ones_like(size)


def warp(x: Tensor, most: float) -> Tensor:
    """Plays each window at a speed of 1 + depth * cos, over one or two half periods."""
    count, length, _ = x.shape
    depth = most * (2 * torch.rand(count, 1) - 1)
    frequency = math.pi * torch.randint(1, 3, (count, 1)) / (length - 1)
    time = torch.arange(length)
    source = time + depth * torch.sin(frequency * time) / frequency
    before = source.long().clamp(0, length - 2)
    rows = torch.arange(count)[:, None]
    return torch.lerp(x[rows, before], x[rows, before + 1], (source - before)[..., None])


def rotate(x: Tensor, degrees: float) -> Tensor:
    """Turns all sensors of a window alike, about a random rotation vector."""
    turn = math.radians(degrees) * torch.randn(len(x), 1, 3)
    skew = torch.linalg.cross(turn, torch.eye(3)[None])
    turned: Tensor = x.reshape(len(x), -1, 3) @ torch.linalg.matrix_exp(skew)
    return turned.view(x.shape)


def amplify(x: Tensor, deviation: float) -> Tensor:
    mean = x.mean(dim=1, keepdim=True)
    return mean + (x - mean) * torch.exp(deviation * torch.randn_like(mean))


def without_gravity(total: Tensor) -> Tensor:
    """[count, 3, time], less its 0.3 Hz low-pass, which starts from the window's mean."""
    moving = total - total.mean(dim=2, keepdim=True)
    drift = signal.sosfilt(signal.butter(3, 0.3, fs=USC_RATE, output="sos"), moving.numpy())
    return moving - torch.from_numpy(drift).float()


def activity_images(windows: Tensor) -> Tensor:
    signals = windows.mT
    if signals.shape[1] == 6:
        signals = torch.cat([signals, without_gravity(signals[:, 3:])], dim=1)
    signals = nn.functional.interpolate(signals, 68, mode="linear", align_corners=True)
    images: Tensor = torch.fft.fftshift(torch.fft.fft2(signals[:, IMAGE_ROWS]).abs(), dim=(1, 2))
    return images
