"""Seeded random networks, each as a description for harnn and as a model in PyTorch.

The models are written as people write them: a tensor is turned only where a module needs it, or
at a whim, and modules get either numbers or words as names.
"""

import json
import math
import random

import torch
import twins
from safetensors.torch import save_file
from torch import nn
from torch.nn import functional

WORDS = ["hidden", "classifier", "encoder", "stem", "head", "mixer", "body", "neck", "embed", "top"]


def layer(kind, /, **options):
    def spelled(value):
        if isinstance(value, tuple):
            return "x".join(map(str, value))
        return ("on" if value else "off") if isinstance(value, bool) else str(value)

    return {"type": kind, "options": {name: spelled(value) for name, value in options.items()}}


def branches(merge, *layers):
    """Each layer reads the input, which None stands for itself."""
    nodes = [{**each, "inputs": [0]} for each in layers if each]
    inputs = [0] * layers.count(None) + list(range(1, len(nodes) + 1))
    return {"type": "graph", "layers": [*nodes, {"type": merge, "inputs": inputs}]}


class Twin:
    """Grows a network a layer at a time, and runs each on the example as it is added."""

    def __init__(self, seed):
        torch.manual_seed(seed)
        self.random = random.Random(seed)
        self.filters_first = self.random.random() < 0.85
        self.words = self.random.sample(WORDS, len(WORDS)) if self.random.random() < 0.4 else []
        self.input = torch.randn(8, self.pick(6, 8), self.pick(2, 3, 4)).half().float()
        self.x = self.input
        self.first = False  # whether the channels of x are its first axis after the batch
        self.modules = {}

    def pick(self, *choices):
        return self.random.choice(choices)

    @property
    def shape(self):
        """Of one sample, in harnn's layout."""
        return tuple((self.x.movedim(1, -1) if self.first else self.x).shape[1:])

    def turn(self, first):
        if first != self.first and self.x.dim() > 2:
            self.x = self.x.movedim(-1, 1) if first else self.x.movedim(1, -1)
            self.first = first

    def add(self, module):
        """Its values fit float16, which halves the stored file."""
        with torch.no_grad():
            for name, tensor in module.state_dict().items():
                if "running_var" in name:
                    tensor.copy_(tensor.uniform_(0.5, 2).half())
                elif tensor.is_floating_point():
                    tensor.copy_((1.5 * tensor + 0.2 * torch.randn_like(tensor)).half())
        self.modules[self.words.pop() if self.words else f"layers.{len(self.modules)}"] = module
        return module.eval()

    def with_channels_first(self, step, may_turn_back=True):
        was_first = self.first
        self.turn(True)
        self.x = step(self.x)
        if not self.filters_first or (may_turn_back and not was_first and self.pick(True, False)):
            self.turn(False)

    def with_channels_last(self, step):
        self.turn(False)
        self.x = step(self.x)

    def linear(self, units):
        """A description, and the function of x."""
        bias = self.pick(True, True, False)
        module = self.add(nn.Linear(self.shape[-1], units, bias))
        # A layer with a bias takes a module without one, too.
        own_bias = bias or self.pick(True, False)
        return layer("dense", units=units, activation="tanh", bias=own_bias), lambda x: module(
            x
        ).tanh()

    def dense(self, units=None):
        description, step = self.linear(units or self.pick(3, 4, 4))
        self.with_channels_last(step)
        return [description]

    def two_dense(self):
        (left, f), (right, g) = self.linear(4), self.linear(4)
        merge = self.pick("sum", "concatenate")
        self.with_channels_last(
            lambda x: f(x) + g(x) if merge == "sum" else torch.cat([f(x), g(x)], -1)
        )
        return [branches(merge, left, right)]

    def residual(self):
        if self.shape[-1] > 12:
            return []
        description, step = self.linear(self.shape[-1])
        self.with_channels_last(lambda x: x + step(x))
        return [branches("sum", None, description)]

    def convolution(self):
        channels, maps = self.shape[-1], len(self.shape) == 3
        groups = self.pick(1, 1, channels if channels <= 4 else 1, math.gcd(channels, 2))
        filters = groups * self.pick(1, 2) if groups > 1 else self.pick(3, 4)
        taps, bias = min(self.pick(1, 2, 3), self.shape[0]), self.pick(True, False)
        pad = self.pick("none", "same", "causal")
        kernel = (
            (taps, min(2, self.shape[1]))
            if maps and pad != "causal"
            else (taps, 1)
            if maps
            else taps
        )
        kind = nn.Conv2d if maps else nn.Conv1d
        module = self.add(
            kind(
                channels,
                filters,
                kernel,
                padding="same" if pad == "same" else 0,
                groups=groups,
                bias=bias,
            )
        )
        before = (0, 0) * maps + (taps - 1 if pad == "causal" else 0, 0)
        self.with_channels_first(lambda x: module(functional.pad(x, before)), may_turn_back=False)
        return [
            layer(
                "conv2d" if maps else "conv1d",
                filters=filters,
                kernel=kernel,
                pad=pad,
                groups=groups,
                bias=bias,
            )
        ]

    def batch_norm(self):
        kind = nn.BatchNorm2d if len(self.shape) == 3 else nn.BatchNorm1d
        self.with_channels_first(
            self.add(kind(self.shape[-1], affine=self.pick(True, True, False)))
        )
        return [layer("batch_norm")]

    def layer_norm(self):
        if self.shape[-1] < 3:
            return []
        self.with_channels_last(self.add(nn.LayerNorm(self.shape[-1])))
        return [layer("layer_norm")]

    def nonlinearity(self):
        name = self.pick("relu", "gelu", "sigmoid")
        self.x = getattr(functional, name)(self.x)
        return [layer(name)]

    def pool(self):
        if self.shape[0] < 4:
            return []
        kind, maps = self.pick("mean", "max"), len(self.shape) == 3
        pool = getattr(functional, f"{'avg' if kind == 'mean' else 'max'}_pool{1 + maps}d")
        self.with_channels_first(lambda x: pool(x, (2, 1) if maps else 2))
        return [layer("pool", kind=kind, kernel=(2, 1))]

    def recurrent(self):
        kind, cells, both = self.pick("lstm", "gru"), self.pick(2, 3), self.pick(False, False, True)
        module = getattr(nn, kind.upper())(
            self.shape[-1],
            cells,
            bias=self.pick(True, True, False),
            batch_first=True,
            bidirectional=both,
        )
        self.with_channels_last(lambda x: self.add(module)(x)[0])
        forward, backward = (layer(kind, cells=cells, reverse=each) for each in (False, True))
        return [branches("concatenate", forward, backward) if both else forward]

    def attention(self):
        features = self.shape[-1]
        if features > 6:
            return []
        heads = self.pick(1, math.gcd(features, 2))
        module = self.add(nn.MultiheadAttention(features, heads, batch_first=True))
        self.with_channels_last(lambda x: module(x, x, x)[0])
        return [layer("self_attention", heads=heads)]

    def to_maps(self):
        self.with_channels_last(lambda x: x.unsqueeze(-1))
        return [layer("reshape", shape=self.shape), *self.convolution()]

    def to_sequence(self):
        self.x = self.x.transpose(1, 2).flatten(2) if self.first else self.x.flatten(2)
        self.first = False
        return [layer("flatten", keep_time=True)]

    def unflatten(self):
        before = self.dense(12)
        self.first = self.filters_first and self.pick(True, False)
        self.x = self.x.unflatten(1, (3, 4) if self.first else (4, 3))
        return [*before, layer("reshape", shape=(4, 3)), *self.convolution()]

    def flatten(self):
        self.x, self.first = self.x.flatten(1), False
        return [layer("flatten")]

    def summarise(self):
        kind = self.pick("last_step", "global_pool", "attention_pool")
        if kind == "attention_pool" and self.shape[-1] <= 6:
            self.with_channels_last(self.add(twins.AttentionPool(self.shape[-1])))
            return [layer(kind)]
        self.with_channels_last(lambda x: x[:, -1] if kind == "last_step" else x.mean(dim=1))
        return [layer("last_step" if kind == "last_step" else "global_pool")]

    def grow(self):
        anywhere = [self.dense, self.batch_norm, self.layer_norm, self.nonlinearity, self.residual]
        over_time = [self.convolution, self.convolution, self.pool, self.flatten]
        by_rank = {
            1: [self.two_dense, self.unflatten],
            2: [*over_time, self.recurrent, self.attention, self.to_maps, self.summarise],
            3: [*over_time, self.to_sequence, self.to_sequence],
        }
        layers = []
        for _ in range(self.pick(2, 3, 4, 5, 6)):
            layers += self.pick(*anywhere, *2 * by_rank[len(self.shape)])()
        if len(self.shape) > 1:
            layers += self.flatten()
        self.x = self.add(nn.Linear(self.shape[-1], 4))(self.x)
        return {"type": "sequential", "layers": [*layers, layer("dense", units=4)]}


def record(path, count):
    """A case's input and weights lie end to end in one tensor, which the metadata describes."""
    stored, cases = {}, []
    for seed in range(count):
        twin = Twin(seed)
        with torch.no_grad():
            root = twin.grow()
        tensors = {"input": twin.input}
        for prefix, module in twin.modules.items():
            tensors.update(module.state_dict(prefix=f"{prefix}."))
        stored[str(seed)] = torch.cat([tensor.flatten().half() for tensor in tensors.values()])
        stored[f"{seed}/logits"] = twin.x.contiguous()
        shapes = {name: list(tensor.shape) for name, tensor in tensors.items()}
        cases.append({"root": root, "filters_first": twin.filters_first, "tensors": shapes})
    save_file(stored, path, {"cases": json.dumps(cases, separators=(",", ":"))})
