"""The published networks in PyTorch, written from the papers in PyTorch's own layouts.

They are the oracle of the parity test and the peer of benchmarks/compare.py. Each takes
[batch, time, channels], or the activity image [batch, 36, 68], and gives logits.
"""

from collections.abc import Iterator

import torch
from torch import Tensor, nn
from torch.nn import functional


class PeepholeLSTM(nn.LSTM):
    """One layer with diagonal peepholes, which PyTorch's fused LSTM lacks."""

    def __init__(self, features: int, cells: int) -> None:
        super().__init__(features, cells, batch_first=True)
        self.peephole = nn.Parameter(0.3 * torch.randn(3, cells))

    def forward(self, x: Tensor) -> tuple[Tensor, None]:  # type: ignore[override]
        h = c = x.new_zeros(len(x), self.hidden_size)
        outputs = []
        for step in functional.linear(x, self.weight_ih_l0, self.bias_ih_l0).unbind(1):
            z = step + functional.linear(h, self.weight_hh_l0, self.bias_hh_l0)
            i, f, g, o = z.chunk(4, dim=1)
            i, f = (i + self.peephole[0] * c).sigmoid(), (f + self.peephole[1] * c).sigmoid()
            c = f * c + i * g.tanh()
            h = (o + self.peephole[2] * c).sigmoid() * c.tanh()
            outputs.append(h)
        return torch.stack(outputs, dim=1), None


class RecurrentHead(nn.Module):
    """Two LSTMs over maps [batch, filters, time, sensors], and the output layer."""

    def __init__(
        self, features: int, cells: int, classes: int, peepholes: bool, dropout: tuple[float, float]
    ) -> None:
        super().__init__()
        self.lstms = nn.ModuleList(
            PeepholeLSTM(n, cells) if peepholes else nn.LSTM(n, cells, batch_first=True)
            for n in (features, cells)
        )
        self.output = nn.Linear(cells, classes)
        self.dropout = dropout

    def forward(self, maps: Tensor) -> Tensor:
        x = maps.transpose(1, 2).flatten(2)
        for lstm, rate in zip(self.lstms, self.dropout, strict=True):
            x, _ = lstm(functional.dropout(x, rate, self.training))
        logits: Tensor = self.output(functional.dropout(x[:, -1], self.dropout[1], self.training))
        return logits


class DeepConvLSTM(nn.Module):
    """Ordóñez and Roggen (2016); without the first dropout, Sjöström (2017)."""

    def __init__(
        self,
        channels: int,
        classes: int,
        convolutions: int = 4,
        filters: int = 64,
        cells: int = 128,
        peepholes: bool = True,
        dropout: tuple[float, float] = (0.5, 0.5),
    ) -> None:
        super().__init__()
        self.convs = nn.ModuleList(
            nn.Conv2d(filters if i else 1, filters, (5, 1)) for i in range(convolutions)
        )
        self.head = RecurrentHead(filters * channels, cells, classes, peepholes, dropout)

    def forward(self, x: Tensor) -> Tensor:
        x = x.unsqueeze(1)
        for conv in self.convs:
            x = conv(x).relu_()
        logits: Tensor = self.head(x)
        return logits


class Bidirectional(nn.Module):
    def __init__(self, cells: int, dropout: float) -> None:
        super().__init__()
        self.dropout = nn.Dropout(dropout)
        self.lstm = nn.LSTM(cells, cells, batch_first=True, bidirectional=True)
        self.merge = nn.Linear(2 * cells, cells)

    def forward(self, x: Tensor) -> Tensor:
        y: Tensor = self.merge(self.lstm(self.dropout(x))[0]).relu()
        return x + y


class SequenceNorm(nn.BatchNorm1d):
    def forward(self, x: Tensor) -> Tensor:
        return super().forward(x.flatten(0, 1)).view_as(x)


class ResBidirLSTM(nn.Module):
    """Figure 5 of Zhao et al. (2018)."""

    def __init__(self, channels: int, classes: int, cells: int = 28, dropout: float = 0.2) -> None:
        super().__init__()
        layers: list[nn.Module] = [nn.Linear(channels, cells), nn.ReLU()]
        for _ in range(2):
            layers += [Bidirectional(cells, dropout) for _ in range(2)] + [SequenceNorm(cells)]
        self.body = nn.Sequential(*layers)
        self.output = nn.Linear(cells, classes)

    def forward(self, x: Tensor) -> Tensor:
        logits: Tensor = self.output(self.body(x)[:, -1])
        return logits


class DenseConvLSTM(nn.Module):
    """Lv et al. (2020). The modules are numbered in the order that they run."""

    def __init__(
        self,
        channels: int,
        classes: int,
        filters: int = 64,
        cells: int = 64,
        peepholes: bool = True,
        dropout: float = 0.5,
    ) -> None:
        super().__init__()

        def conv(kernel: tuple[int, int]) -> nn.Conv2d:
            return nn.Conv2d(filters, filters, kernel, padding=(kernel[0] // 2, kernel[1] // 2))

        def connected() -> nn.Sequential:
            return nn.Sequential(conv((1, 1)), nn.BatchNorm2d(filters), nn.ReLU(True), conv((3, 1)))

        self.conv0 = nn.Conv2d(1, filters, 1)
        self.conv1 = conv((3, 1))
        self.conv2 = connected()
        self.conv3 = connected()
        self.conv4 = nn.ModuleList(conv((1, 3)) for _ in range(3))
        self.conv5 = nn.Conv2d(3 * filters, 3, 1)
        self.head = RecurrentHead(filters * channels, cells, classes, peepholes, (dropout, dropout))

    def forward(self, x: Tensor) -> Tensor:
        l0 = self.conv0(x.unsqueeze(1))
        l1 = self.conv1(l0).relu_()
        total = l0 + l1
        l2 = self.conv2(total).relu_()
        l3 = self.conv3(total + l2).relu_()
        maps = [conv(layer).relu_() for conv, layer in zip(self.conv4, (l1, l2, l3), strict=True)]
        w = self.conv5(torch.cat(maps, dim=1)).softmax(dim=1)
        logits: Tensor = self.head(w[:, 0:1] * maps[0] + w[:, 1:2] * maps[1] + w[:, 2:3] * maps[2])
        return logits


class ActivityDCNN(nn.Module):
    """Figure 4 of Jiang and Yin (2015)."""

    def __init__(self, classes: int) -> None:
        super().__init__()
        self.conv1 = nn.Conv2d(1, 5, 5)
        self.conv2 = nn.Conv2d(5, 10, 5)
        self.output = nn.Linear(120, classes)

    def forward(self, image: Tensor) -> Tensor:
        x = functional.avg_pool2d(self.conv1(image.unsqueeze(1)).sigmoid(), 4)
        x = functional.avg_pool2d(self.conv2(x).sigmoid(), 2)
        logits: Tensor = self.output(x.flatten(1))
        return logits


class Scale(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.gamma = nn.Parameter(torch.full((1,), 0.5))

    def forward(self, x: Tensor) -> Tensor:
        return self.gamma * x


class ChannelAttention(nn.Module):
    """One head, with neither scaling nor an output projection, over [..., channels, filters]."""

    def __init__(self, filters: int) -> None:
        super().__init__()
        self.in_proj_weight = nn.Parameter(torch.randn(3 * filters, filters) / filters)

    def forward(self, x: Tensor) -> Tensor:
        query, key, value = functional.linear(x, self.in_proj_weight).chunk(3, dim=-1)
        return functional.scaled_dot_product_attention(query, key, value, scale=1.0)


class AttentionPool(nn.Module):
    def __init__(self, features: int) -> None:
        super().__init__()
        self.linear1 = nn.Linear(features, features)
        self.linear2 = nn.Linear(features, 1, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        pooled: Tensor = (self.linear2(self.linear1(x).tanh()).softmax(dim=1) * x).sum(dim=1)
        return pooled


class TinyHar(nn.Module):
    """Zhou et al. (2022)."""

    def __init__(
        self, channels: int, classes: int, filters: int = 20, kernel: int = 5, dropout: float = 0.1
    ) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for i, stride in enumerate((1, 2, 1, 2)):
            conv = nn.Conv2d(filters if i else 1, filters, (kernel, 1), (stride, 1))
            layers += [conv, nn.ReLU(), nn.BatchNorm2d(filters)]
        self.convs = nn.Sequential(*layers)
        self.interaction = nn.Sequential(ChannelAttention(filters), Scale())
        self.dropout = nn.Dropout(dropout)
        self.fusion = nn.Linear(channels * filters, 2 * filters)
        self.lstm = nn.LSTM(2 * filters, 2 * filters, batch_first=True)
        self.summary = nn.Sequential(AttentionPool(2 * filters), Scale())
        self.output = nn.Linear(2 * filters, classes)

    def forward(self, x: Tensor) -> Tensor:
        x = self.convs(x.unsqueeze(1)).permute(0, 2, 3, 1)
        x, _ = self.lstm(self.fusion(self.dropout(x + self.interaction(x)).flatten(2)).relu())
        logits: Tensor = self.output(x[:, -1] + self.summary(x))
        return logits


class Inception(nn.Module):
    def __init__(self, channels: int, filters: int, kernel: int) -> None:
        super().__init__()
        self.bottleneck = nn.Conv1d(channels, filters, 1, bias=False)
        self.convs = nn.ModuleList(
            nn.Conv1d(filters, filters, kernel // n, padding="same", bias=False) for n in (1, 2, 4)
        )
        self.after_pool = nn.Conv1d(channels, filters, 1, bias=False)
        self.norm = nn.BatchNorm1d(4 * filters)

    def forward(self, x: Tensor) -> Tensor:
        narrow = self.bottleneck(x)
        pooled = self.after_pool(functional.max_pool1d(x, 3, stride=1, padding=1))
        y: Tensor = self.norm(torch.cat([*(conv(narrow) for conv in self.convs), pooled], dim=1))
        return y.relu()


class InceptionTime(nn.Module):
    """One network of Ismail Fawaz et al. (2020)."""

    def __init__(
        self, channels: int, classes: int, modules: int = 6, filters: int = 32, kernel: int = 40
    ) -> None:
        super().__init__()
        width = 4 * filters
        self.blocks = nn.ModuleList()
        for inputs in [channels] + [width] * (modules // 3 - 1):
            body = nn.Sequential(*(Inception(n, filters, kernel) for n in (inputs, width, width)))
            shortcut = nn.Sequential(nn.Conv1d(inputs, width, 1, bias=False), nn.BatchNorm1d(width))
            self.blocks.extend([body, shortcut])
        self.output = nn.Linear(width, classes)

    def forward(self, x: Tensor) -> Tensor:
        x = x.transpose(1, 2)
        for i in range(0, len(self.blocks), 2):
            x = (self.blocks[i](x) + self.blocks[i + 1](x)).relu()
        logits: Tensor = self.output(x.mean(dim=2))
        return logits


class Compact(nn.Module):
    """The network of harnn's default model, which follows its input transform."""

    def __init__(self, channels: int, classes: int) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for inputs, width in zip((channels, 48, 64, 64), (48, 64, 64, 96), strict=True):
            layers += [nn.Conv1d(inputs, width, 5, 2, 2), nn.BatchNorm1d(width), nn.ReLU()]
        self.convs = nn.Sequential(*layers)
        self.dropout = nn.Dropout(0.2)
        self.output = nn.Linear(2 * 96, classes)

    def forward(self, x: Tensor) -> Tensor:
        x = self.convs(x.transpose(1, 2))
        logits: Tensor = self.output(self.dropout(torch.cat([x.mean(2), x.amax(2)], dim=1)))
        return logits


class Assorted(nn.Module):
    """The layers and options that no published network above has."""

    def __init__(self) -> None:
        super().__init__()
        self.depthwise = nn.Conv1d(2, 4, 3, dilation=2, groups=2)
        self.grouped = nn.Conv1d(4, 6, 4, padding="same", groups=2, bias=False)
        self.norm = nn.LayerNorm(6)
        self.attention = nn.MultiheadAttention(6, 2, batch_first=True)
        self.gru = nn.GRU(6, 3, batch_first=True, bidirectional=True)
        self.pool = AttentionPool(6)
        self.output = nn.Linear(6, 4, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        x = functional.gelu(self.depthwise(functional.pad(x.transpose(1, 2), (4, 0))))
        x = self.norm(self.grouped(x).transpose(1, 2))
        logits: Tensor = self.output(self.pool(self.gru(self.attention(x, x, x)[0])[0]))
        return logits


def is_second_bias(name: str) -> bool:
    return "bias_hh" in name and "gru" not in name


def trained_parameters(model: nn.Module) -> Iterator[tuple[str, nn.Parameter]]:
    """All but each LSTM's second bias, which the papers do not have."""
    return ((name, p) for name, p in model.named_parameters() if not is_second_bias(name))


def paper_optimiser(name: str, model: nn.Module) -> torch.optim.Optimizer:
    parameters = [p for _, p in trained_parameters(model)]
    if name == "res-bidir-lstm":
        return torch.optim.Adam(parameters, lr=1e-3)
    if name == "dense-convlstm":
        return torch.optim.Adadelta(parameters, rho=0.95, eps=1e-6)
    if name in ("activity-image", "tinyhar", "inception-time", "assorted"):
        return torch.optim.SGD(parameters, lr=0.01, momentum=0.9)
    return torch.optim.RMSprop(parameters, lr=1e-3, alpha=0.9, eps=1e-6)
