"""Writes a network in three of the formats that nncsc reads."""

from pathlib import Path

import numpy as np
import onnx  # type: ignore[import]
from onnx import helper, numpy_helper

from fitting import Array, Network
from recurrent import UNITS, Gru


def numbers(row: Array, separator: str) -> str:
    return separator.join(f"{value:.6f}" for value in row)


def write_polar(network: Network, path: Path) -> None:
    width, inputs = network.hidden.weights.shape
    lines = [f"{inputs} {len(network.output.bias)} 1 {width}", "tanh Affine"]
    for layer in (network.hidden, network.output):
        lines += [numbers(row, " ") for row in np.column_stack([layer.weights, layer.bias])]
    path.write_text("\n".join([*lines, "0 1", ""]))


def write_verisig(network: Network, path: Path) -> None:
    layers = {1: network.hidden, 2: network.output}
    lines = ["activations:", "  1: Tanh", "  2: Linear", "offsets:"]
    lines += [f"  {number}: [{numbers(layer.bias, ', ')}]" for number, layer in layers.items()]
    lines.append("weights:")
    for number, layer in layers.items():
        lines += [f"  {number}:", *(f"  - [{numbers(row, ', ')}]" for row in layer.weights)]
    path.write_text("\n".join([*lines, ""]))


def write_onnx(network: Network, path: Path) -> None:
    """The graph that PyTorch exports for Sequential(Linear, Tanh, Linear)."""
    tensors = {"w1": network.hidden.weights, "b1": network.hidden.bias,
               "w2": network.output.weights, "b2": network.output.bias}
    single = onnx.TensorProto.FLOAT
    graph = helper.make_graph(
        [helper.make_node("Gemm", ["state", "w1", "b1"], ["sum"], transB=1),
         helper.make_node("Tanh", ["sum"], ["hidden"]),
         helper.make_node("Gemm", ["hidden", "w2", "b2"], ["action"], transB=1)],
        path.stem,
        [helper.make_tensor_value_info("state", single, ["batch", network.hidden.weights.shape[1]])],
        [helper.make_tensor_value_info("action", single, ["batch", len(network.output.bias)])],
        [numpy_helper.from_array(values.astype(np.float32), name) for name, values in tensors.items()])
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)])
    onnx.checker.check_model(model)
    path.write_bytes(model.SerializeToString())


def write_gru(network: Gru, path: Path) -> None:
    """One step, with the state as a second input and a second output."""
    tensors = {"w": network.input_weights[None, :, None], "r": network.state_weights[None],
               "b": np.append(network.bias, 0 * network.bias)[None], "readout": network.readout[:, None]}
    single = onnx.TensorProto.FLOAT
    value = helper.make_tensor_value_info
    graph = helper.make_graph(
        [helper.make_node("GRU", ["angle", "w", "r", "b", "", "h_in"], ["", "h_out"],
                          hidden_size=UNITS, linear_before_reset=1),
         helper.make_node("MatMul", ["h_out", "readout"], ["torque"])],
        path.stem,
        [value("angle", single, [1, "batch", 1]), value("h_in", single, [1, "batch", UNITS])],
        [value("torque", single, [1, "batch", 1]), value("h_out", single, [1, "batch", UNITS])],
        [numpy_helper.from_array(values.astype(np.float32), name) for name, values in tensors.items()])
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 14)])
    onnx.checker.check_model(model)
    path.write_bytes(model.SerializeToString())


WRITERS = {".txt": write_polar, ".yml": write_verisig, ".onnx": write_onnx}
