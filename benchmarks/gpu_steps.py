"""Whole training steps and predictions against PyTorch's on one device, as a Markdown table.

Both sides take a batch from the host and bring the loss or the logits back. PyTorch gets the better
of eager mode and torch.compile with CUDA graphs, cuDNN's autotuning, and its fused LSTM, which has
no peepholes.
"""

import argparse
import json
import statistics
import subprocess
import time
from typing import Any

import torch
from cases import CASES, Case
from peers import Step, build_twin, twin_optimiser

KINDS = {"train_step_ms": (True, 100), "infer_batch_ms": (False, 100), "infer_one_ms": (False, 1)}


def pytorch_step(case: Case, train: bool, batch: int, device: str, compiled: bool) -> Step:
    model = build_twin(case).to(device).train(train)
    network: Any = torch.compile(model, mode="reduce-overhead") if compiled else model
    x = torch.randn(batch, *case.shape, pin_memory=device != "cpu")
    labels = torch.arange(batch, device=device) % case.classes
    optimiser = twin_optimiser(case, model)

    def predict() -> None:
        with torch.no_grad():
            network(x.to(device, non_blocking=True)).cpu()

    def learn() -> None:
        optimiser.zero_grad()
        loss = torch.nn.functional.cross_entropy(network(x.to(device, non_blocking=True)), labels)
        loss.backward()  # type: ignore[no-untyped-call]
        if case.model == "res-bidir-lstm":
            torch.nn.utils.clip_grad_norm_(model.parameters(), 15)
        optimiser.step()
        loss.item()

    return learn if train else predict


def median_ms(step: Step, seconds: float) -> float:
    for _ in range(5):
        step()
    times: list[float] = []
    while len(times) < 5 or sum(times) < seconds:
        start = time.perf_counter()
        step()
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def best_of_pytorch(case: Case, kind: str, options: argparse.Namespace) -> tuple[float, str]:
    eager = median_ms(pytorch_step(case, *KINDS[kind], options.device, False), options.seconds)
    if options.device == "cpu":
        return eager, "eager"
    try:
        torch.compiler.reset()
        step = pytorch_step(case, *KINDS[kind], options.device, True)
        return min((eager, "eager"), (median_ms(step, options.seconds), "compiled"))
    except RuntimeError:
        return eager, "eager; compiling failed"


def harnn_times(case: Case, precision: str, options: argparse.Namespace) -> Any:
    # The activity image's transform makes that shape from a window of nine channels.
    window, channels = (128, 9) if case.model == "activity-image" else case.shape
    sizes = ["--window", window, "--channels", channels, "--classes", case.classes]
    device = ["--device", options.device, "--precision", precision, "--seconds", options.seconds]
    command = [options.tool, "bench", "--model", case.model, *sizes, *device, "--json"]
    return json.loads(subprocess.check_output(list(map(str, command))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tool", help="the harnn program")
    parser.add_argument("--device", default="cuda", choices=["cuda", "cpu"])
    parser.add_argument("--seconds", type=float, default=1, help="for each figure")
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=list(CASES))
    options = parser.parse_args()
    has_tf32 = options.device == "cuda" and torch.cuda.get_device_capability()[0] >= 8
    torch.backends.cudnn.benchmark = True
    print(f"PyTorch {torch.__version__}\n")
    print("| Network | Step | Precision | harnn, ms | PyTorch, ms | Speed-up | PyTorch's best |")
    print("|---|---|---|---|---|---|---|")
    for precision in ["fp32", "tf32"] if has_tf32 else ["fp32"]:
        torch.backends.cuda.matmul.allow_tf32 = precision == "tf32"
        torch.backends.cudnn.allow_tf32 = precision == "tf32"
        for name in options.cases:
            ours = harnn_times(CASES[name], precision, options)
            for kind, (train, batch) in KINDS.items():
                theirs, way = best_of_pytorch(CASES[name], kind, options)
                step = f"{'training' if train else 'inference'}, batch {batch}"
                figures = f"{ours[kind]:.3f} | {theirs:.3f} | {theirs / ours[kind]:.2f}"
                print(f"| {name} | {step} | {precision} | {figures} | {way} |", flush=True)


if __name__ == "__main__":
    main()
