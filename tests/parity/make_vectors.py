"""Writes the vectors that parity_test.cpp compares with, from PyTorch, SciPy and NumPy.

python tests/parity/make_vectors.py                 the small ones that are stored here
python tests/parity/make_vectors.py --full FOLDER   at the papers' widths; see scripts/parity
"""

import argparse
import collections
import json
from pathlib import Path

import numpy as np
import random_networks
import scipy.ndimage
import scipy.signal
import scipy.stats
import torch
import twins
from safetensors.torch import save_file
from torch import nn


def to_harnn(model, pick, flattened_filters):
    """`pick(tensor)` of each parameter, under harnn's names and layouts."""
    counts = collections.Counter()
    tensors = {}
    filters = flattened_filters

    def add(kind, **parts):
        counts[kind] += 1
        for name, value in parts.items():
            if value is not None:
                tensors[f"{kind}_{counts[kind]}.{name}"] = value.detach().contiguous().clone()

    def reading_maps(weight):
        nonlocal filters
        units, flattened, filters = len(weight), filters, 1
        return weight.reshape(units, flattened, -1).permute(2, 1, 0).reshape(-1, units)

    def bias(m):
        return None if m.bias is None else pick(m.bias)

    inner = []
    for m in model.modules():
        if m in inner:
            continue
        if isinstance(m, nn.Conv2d):
            add("conv2d", weight=pick(m.weight).permute(2, 3, 1, 0), bias=bias(m))
        elif isinstance(m, nn.Conv1d):
            add("conv1d", weight=pick(m.weight).permute(2, 1, 0).unsqueeze(1), bias=bias(m))
        elif isinstance(m, nn.Linear):
            add("dense", weight=reading_maps(pick(m.weight)), bias=bias(m))
        elif isinstance(m, nn.LayerNorm):
            add("layer_norm", weight=pick(m.weight), bias=bias(m))
        elif isinstance(m, twins.Scale):
            add("scale", gamma=pick(m.gamma))
        elif isinstance(m, twins.ChannelAttention):
            add("self_attention", input_weight=pick(m.in_proj_weight).T)
        elif isinstance(m, nn.MultiheadAttention):
            inner = [m.out_proj]
            add(
                "self_attention",
                input_weight=pick(m.in_proj_weight).T,
                input_bias=pick(m.in_proj_bias),
                output_weight=pick(m.out_proj.weight).T,
                output_bias=bias(m.out_proj),
            )
        elif isinstance(m, twins.AttentionPool):
            inner = [m.linear1, m.linear2]
            hidden = {"weight": pick(m.linear1.weight).T, "bias": bias(m.linear1)}
            add("attention_pool", score_weight=pick(m.linear2.weight).T, **hidden)
        elif isinstance(m, nn.GRU):
            for suffix in ["l0", "l0_reverse"][: 1 + m.bidirectional]:
                add(
                    "gru",
                    input_weight=pick(getattr(m, f"weight_ih_{suffix}")).T,
                    recurrent_weight=pick(getattr(m, f"weight_hh_{suffix}")).T,
                    input_bias=pick(getattr(m, f"bias_ih_{suffix}")),
                    recurrent_bias=pick(getattr(m, f"bias_hh_{suffix}")),
                )
        elif isinstance(m, nn.BatchNorm1d | nn.BatchNorm2d):
            statistics = {"running_mean": pick(m.running_mean)}
            statistics["running_variance"] = pick(m.running_var)
            add("batch_norm", weight=pick(m.weight), bias=pick(m.bias), **statistics)
        elif isinstance(m, nn.LSTM):
            for suffix in ["l0", "l0_reverse"][: 1 + m.bidirectional]:
                add(
                    "lstm",
                    input_weight=reading_maps(pick(getattr(m, f"weight_ih_{suffix}"))),
                    recurrent_weight=pick(getattr(m, f"weight_hh_{suffix}")).T,
                    bias=pick(getattr(m, f"bias_ih_{suffix}")),
                    peephole=pick(m.peephole) if hasattr(m, "peephole") else None,
                )
    return tensors


def record_network(name, model, shape, filters, options, folder):
    model = model.double()
    with torch.no_grad():
        for key, parameter in model.named_parameters():
            # PyTorch's own weights shrink the signal at each layer, which would hide errors.
            scale = 0 if twins.is_second_bias(key) else 2 if parameter.dim() > 1 else 1
            parameter.copy_(
                (scale * parameter + 0.02 * scale * torch.randn_like(parameter)).float()
            )
    x = torch.randn(shape).double()
    labels = torch.arange(len(x)) % 4
    tensors = {"input": x.float()}

    def keep(prefix, pick):
        tensors.update({f"{prefix}/{k}": v for k, v in to_harnn(model, pick, filters).items()})

    keep("start", lambda t: t.float())
    optimiser = twins.paper_optimiser(name, model)
    trained = [p for _, p in twins.trained_parameters(model)]
    for step in range(5):
        model.zero_grad()
        logits = model(x)
        loss = nn.functional.cross_entropy(logits, labels)
        if step == 0:
            loss.backward(retain_graph=True)
            tensors["logits"] = logits.detach()
            keep("gradient", lambda t: t.grad)
            model.zero_grad()
        if name == "res-bidir-lstm":
            loss = loss + 0.005 / 2 * sum(p.square().sum() for p in trained if p.dim() == 2)
        loss.backward()
        if name == "res-bidir-lstm":
            # Far below the paper's 15, so that it acts.
            nn.utils.clip_grad_norm_(trained, 0.5)
        optimiser.step()
    keep("end", lambda t: t)
    tensors["final_logits"] = model.eval()(x).detach()
    save_file(tensors, folder / f"{name}.safetensors", {"options": json.dumps(options)})


def record_networks(folder, full):
    conv = {} if full else {"convolutions": 2, "filters": 16, "cells": 3}
    single = {"convolutions": 7} if full else {"convolutions": 3, "filters": 4, "cells": 3}
    bidir = {} if full else {"cells": 3}
    dense = {} if full else {"filters": 4, "cells": 3}
    no_dropout = (0.0, 0.0)
    channels = 9 if full else 2
    cases = [
        ("deepconvlstm", twins.DeepConvLSTM, (24, channels), conv, no_dropout),
        ("single-accelerometer", twins.DeepConvLSTM, (30, 3), single, no_dropout),
        ("res-bidir-lstm", twins.ResBidirLSTM, (128 if full else 7, channels), bidir, 0.0),
        ("dense-convlstm", twins.DenseConvLSTM, (24 if full else 6, 3), dense, 0.0),
    ]
    for name, twin, window, options, dropout in cases:
        torch.manual_seed(0)
        model = twin(window[1], 4, dropout=dropout, **options)
        filters = 1 if name == "res-bidir-lstm" else options.get("filters", 64)
        record_network(name, model, (3, *window), filters, {**options, "dropout": 0}, folder)
    record_network("activity-image", twins.ActivityDCNN(4), (2, 36, 68), 10, {}, folder)
    tiny = {"dropout": 0} if full else {"dropout": 0, "filters": 3, "kernel": 3}
    inception = {} if full else {"filters": 2, "kernel": 8}
    for name, model, window, options in [
        ("tinyhar", twins.TinyHar(channels, 4, **tiny), (128 if full else 24, channels), tiny),
        ("inception-time", twins.InceptionTime(channels, 4, **inception), (9, channels), inception),
        ("assorted", twins.Assorted(), (7, 2), {}),
    ]:
        record_network(name, model, (3, *window), 1, options, folder)


class StackedBiLSTM(nn.Module):
    def __init__(self):
        super().__init__()
        self.stem = nn.Sequential(nn.Conv1d(3, 4, 3, stride=2), nn.BatchNorm1d(4))
        self.rnn = nn.LSTM(4, 5, num_layers=2, bidirectional=True, batch_first=True)
        self.fc = nn.Linear(10, 4)

    def forward(self, x):
        return self.fc(self.rnn(self.stem(x.transpose(1, 2)).transpose(1, 2))[0][:, -1])


def record_state_dicts(folder):
    """Two networks trained briefly on noise, as their users would save them."""
    torch.manual_seed(0)
    x = torch.randn(8, 20, 3)
    expected = {"input": x}
    models = {"deepconvlstm": twins.DeepConvLSTM(3, 4, filters=6, cells=5, peepholes=False)}
    models["bilstm"] = StackedBiLSTM()
    for name, model in models.items():
        optimiser = torch.optim.Adam(model.parameters(), lr=0.02)
        for _ in range(100):
            optimiser.zero_grad()
            nn.functional.cross_entropy(model(x), torch.arange(8) % 4).backward()
            optimiser.step()
        save_file(model.state_dict(), folder / f"state_dict_{name}.safetensors")
        expected[name] = model.eval()(x).detach()
    save_file(expected, folder / "state_dict_logits.safetensors")


def some_features(window):
    """Of the 561, by their number in features.txt."""
    gyro, total, body = window.T.reshape(3, 3, -1)
    jerk = np.diff(body, axis=1)
    jerk = np.concatenate([jerk[:, :1], jerk], axis=1)
    spectrum = np.abs(np.fft.rfft(body[0]))[:64]
    norm_spectrum = np.abs(np.fft.rfft(np.linalg.norm(gyro, axis=0)))[:64]
    gravity = (total - body).mean(axis=1)
    return {
        2: body[1].mean(),
        4: body[0].std(),
        9: scipy.stats.median_abs_deviation(body[2]),
        16: np.abs(body).mean(axis=1).sum(),
        20: scipy.stats.iqr(body[0]),
        23: scipy.stats.entropy(np.abs(body[0])),
        39: np.corrcoef(body[0], body[2])[0, 1],
        50: (total - body)[0].max(),
        97: np.square(jerk[0]).mean(),
        121: gyro[0].mean(),
        201: np.linalg.norm(body, axis=0).mean(),
        291: spectrum.argmax(),
        294: np.average(np.arange(64), weights=spectrum),
        297: scipy.stats.skew(spectrum),
        298: scipy.stats.kurtosis(spectrum),
        316: np.square(spectrum[24:48]).mean(),
        529: norm_spectrum.mean(),
        561: gravity[2] / np.linalg.norm(gravity),
    }


def record_signals(folder):
    random = np.random.default_rng(0)
    x = 3 + random.normal(size=80).cumsum()
    arrays = {"signal": x, "median": scipy.ndimage.median_filter(x, 5, mode="nearest")}
    for order in (1, 3, 8):
        for band in ("low", "high"):
            sos = scipy.signal.butter(order, 4, band, fs=50, output="sos")
            settled = scipy.signal.sosfilt_zi(sos) * x[0]
            arrays[f"{band}{order}"] = scipy.signal.sosfilt(sos, x, zi=settled)[0]
            arrays[f"{band}{order}_zero_phase"] = scipy.signal.sosfiltfilt(sos, x)
    sos = scipy.signal.butter(3, 0.3, fs=50, output="sos")
    arrays["body"] = x - scipy.signal.sosfilt(sos, x, zi=scipy.signal.sosfilt_zi(sos) * x[0])[0]

    window = arrays["window"] = random.normal(0.2, size=(128, 9)).astype(np.float32)
    signals = [np.interp(np.linspace(0, 127, 68), np.arange(128), s) for s in window.T]
    image = [signals[int(digit) - 1] for digit in "123456789135792468147158259369483726"]
    arrays["image"] = np.fft.fftshift(np.abs(np.fft.fft2(image))).astype(np.float32)
    arrays["features"] = np.array(list(some_features(window.astype(float)).items()))
    tensors = {name: torch.tensor(np.ascontiguousarray(a)) for name, a in arrays.items()}
    save_file(tensors, folder / "signals.safetensors")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", type=Path, metavar="FOLDER")
    full = parser.parse_args().full
    folder = full or Path(__file__).parent / "vectors"
    folder.mkdir(parents=True, exist_ok=True)
    record_networks(folder, full is not None)
    record_state_dicts(folder)
    record_signals(folder)
    random_networks.record(folder / "random_networks.safetensors", 600 if full else 80)


if __name__ == "__main__":
    main()
