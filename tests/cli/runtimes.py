"""Holds an ONNX file to expected probabilities in two runtimes."""

import numpy as np
import onnx
import onnxruntime
import openvino


def onnx_runtime(path):
    session = onnxruntime.InferenceSession(path)
    return lambda windows: session.run(None, {"windows": windows})[0]


def open_vino(path):
    # On some processors its default is bfloat16.
    model = openvino.Core().compile_model(path, "CPU", {"INFERENCE_PRECISION_HINT": "f32"})
    return lambda windows: model(windows)[0]


RUNTIMES = {"ONNX Runtime": onnx_runtime, "OpenVINO": open_vino}


def check_export(path, windows, expected, runtimes=tuple(RUNTIMES)):
    onnx.checker.check_model(onnx.load(path), full_check=True)
    for name in runtimes:
        predict = RUNTIMES[name](path)
        for batch in (1, 8):
            for first in range(0, len(windows), batch):
                np.testing.assert_allclose(
                    predict(windows[first : first + batch]),
                    expected[first : first + batch],
                    rtol=0,
                    atol=1e-4,
                    err_msg=f"{path} in {name} at a batch of {batch}",
                )
