"""Whole training steps and predictions against PyTorch's on one device, as a Markdown table.

Both sides run the same network and optimiser, take a batch from the host, and bring the loss or
the logits back. PyTorch gets its fused LSTM, cuDNN's autotuning, and the best of eager mode and
torch.compile, with and without a CUDA graph of the whole step, in NCHW and in NHWC.
"""

import argparse
import json
import multiprocessing
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

from cases import CASES, Case
from peers import Step, build_twin

KINDS = {"train_step_ms": (True, 100), "infer_batch_ms": (False, 100), "infer_one_ms": (False, 1)}
# What `harnn bench` trains with: each recipe's optimiser, its weight decay, and its gradient norm.
RECIPES = {
    "deepconvlstm": ("Adam", 0, 1),
    "single-accelerometer": ("RMSprop", 0, None),
    "res-bidir-lstm": ("Adam", 1e-4, 15),
    "dense-convlstm": ("Adam", 0, 1),
    "activity-image": ("Adam", 0, None),
    "compact": ("AdamW", 0.1, None),
    "tinyhar": ("AdamW", 0.05, 1),
    "inception-time": ("AdamW", 0.05, None),
}


class Way(NamedTuple):
    compiled: bool
    # The forward pass, the backward pass and the optimiser are replayed as one CUDA graph.
    graph: bool
    channels_last: bool

    def __str__(self) -> str:
        words = ["compiled" if self.compiled else "eager", *["one graph"] * self.graph]
        return ", ".join([*words, "NHWC" if self.channels_last else "NCHW"])


def ways_for(twin: Any, device: str) -> list[Way]:
    on_gpu = [False, True] if device == "cuda" else [False]
    # PyTorch has channels-last only for two-dimensional convolutions.
    layouts = [False, True] if any(p.dim() == 4 for p in twin.parameters()) else [False]
    return [
        Way(compiled, graph, last) for compiled in on_gpu for graph in on_gpu for last in layouts
    ]


def as_one_graph(work: Step) -> Step:
    """The step that this returns replays `work`, and gives the same tensor every time."""
    import torch

    # Autotuning, compiling and the optimiser's first step cannot be captured.
    stream = torch.cuda.Stream()  # type: ignore[no-untyped-call]
    stream.wait_stream(torch.cuda.current_stream())
    with torch.cuda.stream(stream):
        for _ in range(3):
            work()
    torch.cuda.current_stream().wait_stream(stream)
    graph = torch.cuda.CUDAGraph()
    with torch.cuda.graph(graph, stream=stream):
        result = work()

    def replay() -> Any:
        graph.replay()
        return result

    # A graph knows its tensors only by their addresses, and `work` is what keeps them alive.
    replay.work = work  # type: ignore[attr-defined]
    return replay


def pytorch_step(case: Case, train: bool, batch: int, device: str, way: Way) -> Step:
    import torch

    model = build_twin(case).to(device).train(train)
    if way.channels_last:
        model = model.to(memory_format=torch.channels_last)
    # The compiler's own CUDA graphs cannot be captured within another.
    mode = "default" if way.graph else "reduce-overhead"
    network: Any = torch.compile(model, mode=mode) if way.compiled else model
    on_host = torch.randn(batch, *case.shape, pin_memory=device != "cpu")
    x = on_host.to(device)
    labels = torch.arange(batch, device=device) % case.classes
    name, decay, norm = RECIPES[case.model]
    fused = {} if name == "RMSprop" else {"fused": True}
    optimiser = getattr(torch.optim, name)(
        model.parameters(), lr=1e-3, weight_decay=decay, capturable=way.graph, **fused
    )

    def predict() -> Any:
        with torch.no_grad():
            return network(x)

    def learn() -> Any:
        optimiser.zero_grad()
        loss = torch.nn.functional.cross_entropy(network(x), labels)
        loss.backward()  # type: ignore[no-untyped-call]
        if norm is not None:
            torch.nn.utils.clip_grad_norm_(model.parameters(), norm)
        optimiser.step()
        return loss.detach()

    plain: Step = learn if train else predict
    work = as_one_graph(plain) if way.graph else plain

    def step() -> Any:
        x.copy_(on_host, non_blocking=True)
        return work().cpu()

    return step


def median_ms(step: Step, seconds: float) -> float:
    for _ in range(5):
        step()
    times: list[float] = []
    while len(times) < 5 or sum(times) < seconds:
        start = time.perf_counter()
        step()
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def time_way(case: Case, kind: str, way: Way, precision: str, options: argparse.Namespace) -> float:
    import torch

    torch.backends.cudnn.benchmark = True
    torch.backends.cuda.matmul.allow_tf32 = precision == "tf32"
    torch.backends.cudnn.allow_tf32 = precision == "tf32"
    if way.compiled:
        torch.compiler.reset()
    return median_ms(pytorch_step(case, *KINDS[kind], options.device, way), options.seconds)


class PyTorch:
    """Times in a process that is replaced after a failure, since a failed capture can spoil it."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.process: ProcessPoolExecutor | None = None

    def best(self, case: Case, kind: str, precision: str) -> tuple[float, str]:
        times, failures = [], ""
        for way in ways_for(build_twin(case), self.options.device):
            if self.process is None:
                self.process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
            timing = self.process.submit(time_way, case, kind, way, precision, self.options)
            if error := timing.exception():
                print(f"{case.model}, {way}: {error!r}", file=sys.stderr)
                failures += f"; failed: {way}"
                self.process.shutdown()
                self.process = None
            else:
                times.append((timing.result(), str(way)))
        if not times:
            sys.exit(f"PyTorch could not run {case.model}")
        least, winner = min(times)
        return least, winner + failures


def ask_harnn(tool: str, *arguments: object) -> Any:
    return json.loads(subprocess.check_output([tool, *map(str, arguments), "--json"]))


def model_flags(tool: str, case: Case) -> list[object]:
    """Those that give the twin's network."""
    # The activity image has one shape, whatever the window.
    window = 128 if case.model == "activity-image" else case.shape[0]
    sizes = ["--window", window, "--channels", case.raw_channels or case.shape[1]]
    flags: list[object] = ["--model", case.model, *sizes, "--classes", case.classes]
    # PyTorch's fused LSTM has no peepholes.
    if "peepholes" in ask_harnn(tool, "summary", *flags)["options"]:
        flags += ["--peepholes", "off"]
    return flags


def require_same_network(summary: Any, case: Case, twin_parameters: int) -> None:
    ours = (tuple(summary["input"]), summary["parameters"])
    if ours != (case.shape, twin_parameters):
        sys.exit(
            f"the two sides' {case.model} differ: harnn's has the input {ours[0]} and {ours[1]} "
            f"parameters, and PyTorch's {case.shape} and {twin_parameters}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tool", help="the harnn program")
    parser.add_argument("--device", default="cuda", choices=["cuda", "cpu"])
    parser.add_argument("--seconds", type=float, default=1, help="for each figure")
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=list(CASES))
    options = parser.parse_args()
    import torch
    from twins import trained_parameters

    flags = {name: model_flags(options.tool, CASES[name]) for name in options.cases}
    for name in options.cases:
        count = sum(p.numel() for _, p in trained_parameters(build_twin(CASES[name])))
        require_same_network(ask_harnn(options.tool, "summary", *flags[name]), CASES[name], count)

    has_tf32 = options.device == "cuda" and torch.cuda.get_device_capability()[0] >= 8
    pytorch = PyTorch(options)
    print(f"PyTorch {torch.__version__}\n")
    print("| Network | Step | Precision | harnn, ms | PyTorch, ms | Speed-up | PyTorch's best |")
    print("|---|---|---|---|---|---|---|")
    for precision in ["fp32", "tf32"] if has_tf32 else ["fp32"]:
        how = ["--device", options.device, "--precision", precision, "--seconds", options.seconds]
        for name in options.cases:
            ours = ask_harnn(options.tool, "bench", *flags[name], *how)
            for kind, (train, batch) in KINDS.items():
                theirs, way = pytorch.best(CASES[name], kind, precision)
                step = f"{'training' if train else 'inference'}, batch {batch}"
                figures = f"{ours[kind]:.3f} | {theirs:.3f} | {theirs / ours[kind]:.2f}"
                print(f"| {name} | {step} | {precision} | {figures} | {way} |", flush=True)


if __name__ == "__main__":
    main()
