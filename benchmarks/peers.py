"""The peers' side of compare.py. contender.py says what a call prints.

peers.py prepare CASE FOLDER
peers.py quantise CASE FOLDER
peers.py PEER CASE FOLDER train|infer BATCH THREADS [static|dynamic]
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cases import CASES, Case

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/parity"))

Step = Callable[[], Any]
# The recipes that clip their gradients.
GRADIENT_NORMS = {"res-bidir-lstm": 15, "tinyhar": 1}


def build_twin(case: Case) -> Any:
    """With PyTorch's fused LSTM, and so without peepholes."""
    import twins

    channels = case.shape[1]
    if case.model == "deepconvlstm":
        return twins.DeepConvLSTM(channels, case.classes, peepholes=False)
    if case.model == "single-accelerometer":
        return twins.DeepConvLSTM(channels, case.classes, peepholes=False, dropout=(0, 0.5))
    if case.model == "res-bidir-lstm":
        return twins.ResBidirLSTM(channels, case.classes)
    if case.model == "dense-convlstm":
        return twins.DenseConvLSTM(channels, case.classes, peepholes=False)
    if case.model == "compact":
        return twins.Compact(channels, case.classes)
    if case.model == "tinyhar":
        return twins.TinyHar(channels, case.classes)
    if case.model == "inception-time":
        return twins.InceptionTime(channels, case.classes)
    return twins.ActivityDCNN(case.classes)


def twin_optimiser(case: Case, model: Any) -> Any:
    import torch
    import twins

    if case.model == "res-bidir-lstm":
        return torch.optim.Adam(model.parameters(), weight_decay=0.005, fused=True)
    if case.model in ("compact", "tinyhar", "inception-time"):
        return torch.optim.AdamW(model.parameters(), fused=True)
    return twins.paper_optimiser(case.model, model)


def prepare(case: Case, folder: Path) -> None:
    """Writes the weights, the inputs with their logits, and an ONNX graph for each batch size."""
    import torch
    from safetensors.torch import save_file

    torch.manual_seed(0)
    model = build_twin(case).eval()
    with torch.no_grad():
        # PyTorch's own weights shrink the signal until the logits hardly depend on it.
        for parameter in model.parameters():
            parameter *= 2
        inputs = torch.randn(100, *case.shape)
        save_file({"inputs": inputs, "logits": model(inputs)}, folder / "example.safetensors")
    save_file(model.state_dict(), folder / "state_dict.safetensors")
    for batch in (1, 100):
        torch.onnx.export(model, (inputs[:batch],), folder / f"{batch}.onnx", dynamo=False)


def quantise(folder: Path) -> None:
    """Adds int8 graphs by ONNX Runtime's two methods. The static ones calibrate on the inputs."""
    from onnxruntime import quantization
    from safetensors.numpy import load_file

    class Inputs(quantization.CalibrationDataReader):
        def __init__(self, graph: Path, batch: int) -> None:
            import onnx

            name = onnx.load(graph).graph.input[0].name
            inputs = load_file(folder / "example.safetensors")["inputs"]
            self.feeds = ({name: inputs[i : i + batch]} for i in range(0, len(inputs), batch))

        def get_next(self) -> Any:
            return next(self.feeds, None)

    for batch in (1, 100):
        graph = folder / f"{batch}.onnx"
        # The reduced range is what ONNX Runtime advises for AVX2, whose 16-bit sums can overflow.
        quantization.quantize_dynamic(graph, folder / f"{batch}dynamic.onnx", reduce_range=True)
        quantization.quantize_static(
            graph,
            folder / f"{batch}static.onnx",
            Inputs(graph, batch),
            op_types_to_quantize=["Conv", "MatMul", "Gemm", "Relu"],
            per_channel=True,
            reduce_range=True,
            activation_type=quantization.QuantType.QUInt8,
        )


def pytorch_step(setting: str, case: Case, folder: Path, train: bool, x: Any, threads: int) -> Step:
    import torch
    from safetensors.torch import load_file

    torch.set_num_threads(threads)
    torch.set_flush_denormal(True)
    model = build_twin(case).train(train)
    model.load_state_dict(load_file(folder / "state_dict.safetensors"))
    if setting != "pytorch":
        model = model.to(memory_format=torch.channels_last)
    network = torch.compile(model) if setting == "pytorch-compiled" else model
    inputs = torch.from_numpy(x)
    if not train:
        return lambda: torch.no_grad()(network)(inputs).numpy()

    labels = torch.arange(len(x)) % case.classes
    optimiser = twin_optimiser(case, model)

    def step() -> None:
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(network(inputs), labels).backward()
        if case.model in GRADIENT_NORMS:
            torch.nn.utils.clip_grad_norm_(model.parameters(), GRADIENT_NORMS[case.model])
        optimiser.step()

    return step


def onnxruntime_step(graph: Path, x: Any, threads: int) -> Step:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    options.add_session_config_entry("session.set_denormal_as_zero", "1")
    session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
    feed = {session.get_inputs()[0].name: x}
    return lambda: session.run(None, feed)[0]


def openvino_step(graph: Path, x: Any, threads: int) -> Step:
    import openvino

    config = {"INFERENCE_PRECISION_HINT": "f32", "PERFORMANCE_HINT": "LATENCY"}
    compiled = openvino.Core().compile_model(
        graph, "CPU", {**config, "INFERENCE_NUM_THREADS": threads}
    )
    request = compiled.create_infer_request()
    request.set_input_tensor(openvino.Tensor(x))
    output = request.get_output_tensor()

    def step() -> Any:
        request.infer(share_outputs=True)
        return output.data

    return step


def resident_mb(key: str) -> float:
    status = Path("/proc/self/status").read_text()
    return int(status.split(f"{key}:")[1].split()[0]) * 1024 / 1e6


def serve(peer: str, case: Case, folder: Path, arguments: list[str]) -> None:
    from safetensors.numpy import load_file

    train, batch, threads = arguments[0] == "train", int(arguments[1]), int(arguments[2])
    x = load_file(folder / "example.safetensors")["inputs"][:batch]
    module = "torch" if peer.startswith("pytorch") else peer
    if peer == "openvino":
        # Keeps it from reporting its use to its maker.
        sys.modules["openvino_telemetry"] = None  # type: ignore[assignment]
    result = {"version": __import__(module).__version__}
    if module == "torch":
        # The optimisers import this on first use; it is no part of the memory that training takes.
        __import__("torch._dynamo")
    result["base_mb"] = resident_mb("VmRSS")
    if module == "torch":
        step = pytorch_step(peer, case, folder, train, x, threads)
    else:
        make = onnxruntime_step if peer == "onnxruntime" else openvino_step
        step = make(folder / f"{batch}{''.join(arguments[3:])}.onnx", x, threads)

    step()
    output = step()
    if not train:
        result["logits"] = output.ravel().tolist()
    print(json.dumps(result), flush=True)
    for seconds in map(float, sys.stdin):
        times: list[float] = []
        while not times or sum(times) < 1000 * seconds:
            start = time.perf_counter()
            step()
            times.append(1000 * (time.perf_counter() - start))
        print(json.dumps({"ms": times, "peak_mb": resident_mb("VmHWM")}), flush=True)


def main() -> None:
    warnings.simplefilter("ignore")
    peer, name, folder, *arguments = sys.argv[1:]
    if peer == "prepare":
        prepare(CASES[name], Path(folder))
    elif peer == "quantise":
        quantise(Path(folder))
    else:
        serve(peer, CASES[name], Path(folder), arguments)


if __name__ == "__main__":
    main()
