"""Evaluates ONNX graphs and text networks in NumPy, straight from their definitions."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import onnx  # type: ignore[import]
from onnx import helper, numpy_helper


def sigmoid(x: Any) -> Any:
    return 1 / (1 + np.exp(-x))


def cut(x: Any, starts: Any, ends: Any, axes: Any, steps: Any = (1,)) -> Any:
    index = [slice(None)] * x.ndim
    index[axes[0]] = slice(starts[0], ends[0], steps[0])
    return x[tuple(index)]


def softmax(x: Any, axis: int) -> Any:
    powers = np.exp(x - x.max(axis, keepdims=True))
    return powers / powers.sum(axis, keepdims=True)


def layer_norm(x: Any, scale: Any, shift: Any, axis: int, epsilon: float) -> Any:
    return (x - x.mean(axis)) / np.sqrt(x.var(axis) + epsilon) * scale + shift


def lstm(x: Any, w: Any, r: Any, b: Any, _: None, h: Any, c: Any, hidden_size: int) -> Any:
    i, o, f, g = np.split(x @ w[0].T + h @ r[0].T + sum(np.split(b[0], 2)), 4, -1)
    c = sigmoid(f) * c + sigmoid(i) * np.tanh(g)
    h = sigmoid(o) * np.tanh(c)
    return h[None], h, c


def gru(x: Any, w: Any, r: Any, b: Any, _: None, h: Any, hidden_size: int, linear_before_reset: int) -> Any:
    assert linear_before_reset == 1
    fed = np.split(x @ w[0].T + b[0, :3 * hidden_size], 3, -1)
    kept = np.split(h @ r[0].T + b[0, 3 * hidden_size:], 3, -1)
    z = sigmoid(fed[0] + kept[0])
    h = (1 - z) * np.tanh(fed[2] + sigmoid(fed[1] + kept[1]) * kept[2]) + z * h
    return h[None], h


OPERATORS: dict[str, Callable[..., Any]] = {
    "Abs": np.abs, "Add": np.add, "Div": np.divide, "MatMul": np.matmul, "Mul": np.multiply, "Pow": np.power,
    "Sub": np.subtract, "Tanh": np.tanh, "Reshape": np.reshape, "Sigmoid": sigmoid, "Slice": cut,
    "Softmax": softmax, "LayerNormalization": layer_norm, "LSTM": lstm, "GRU": gru,
    "Clip": lambda x, min, max=None: np.clip(x, min, max),
    "Concat": lambda *parts, axis: np.concatenate(parts, axis),
    "Constant": lambda value: value,
    "Elu": lambda x, alpha: np.maximum(x, 0) + alpha * np.expm1(np.minimum(x, 0)),
    "Expand": lambda x, shape: np.broadcast_to(x, shape),
    "Flatten": lambda x, axis: x.reshape(1, -1),
    "Gemm": lambda a, b, c, alpha, beta, transB, transA=0: alpha * a @ (b.T if transB else b) + beta * c,
    "Identity": lambda x: x,
    "ReduceSum": lambda x, axes, keepdims, noop_with_empty_axes: x.sum(tuple(axes), keepdims=bool(keepdims)),
    "Relu": lambda x: np.maximum(x, 0),
    "Shape": lambda x: np.array(x.shape),
    "Squeeze": lambda x, axes: x.squeeze(tuple(axes)),
    "Transpose": lambda x, perm: x.transpose(perm),
}


class Graph:
    """A model whose floating-point numbers are all of the type `real`."""

    def __init__(self, path: Path, real: Any) -> None:
        self.model = onnx.load(str(path))
        self.real = real

    def convert(self, value: Any) -> Any:
        if not isinstance(value, onnx.TensorProto):
            return value
        array = numpy_helper.to_array(value)
        return array.astype(self.real) if array.dtype.kind == "f" else array

    def value(self, name: str, nodes: Any, known: dict[str, Any]) -> Any:
        if name in known:
            return known[name]
        node = next(node for node in nodes if name in node.output)
        inputs = [self.value(operand, nodes, known) if operand else None for operand in node.input]
        if node.domain:
            body = next(function for function in self.model.functions if function.name == node.op_type)
            results = self.value(body.output[0], body.node, dict(zip(body.input, inputs)))
        else:
            attributes = {a.name: self.convert(helper.get_attribute_value(a)) for a in node.attribute}
            results = OPERATORS[node.op_type](*inputs, **attributes)
        known.update(zip(node.output, results if isinstance(results, tuple) else [results]))
        return known[name]

    def __call__(self, inputs: dict[str, Any], outputs: list[str]) -> Any:
        known = {tensor.name: self.convert(tensor) for tensor in self.model.graph.initializer}
        known.update({name: value.astype(self.real) for name, value in inputs.items()})
        return np.concatenate([self.value(name, self.model.graph.node, known).ravel() for name in outputs])


def relu(x: Any) -> Any:
    return np.maximum(x, 0)


def sherlock(path: Path, x: Any, activation: Callable[[Any], Any]) -> Any:
    """Also RINO text, with one activation throughout."""
    numbers = np.array([word for word in path.read_text().split() if not word.isalpha()], dtype=x.dtype)
    _, outputs, hidden = map(int, numbers[:3])
    sizes, numbers = [*map(int, numbers[3:3 + hidden]), outputs], numbers[3 + hidden:]
    for size in sizes:
        rows, numbers = numbers[:size * (len(x) + 1)].reshape(size, -1), numbers[size * (len(x) + 1):]
        x = activation(rows[:, :-1] @ x + rows[:, -1])
    return (x - numbers[0]) * numbers[1] if len(numbers) else x


def bare_nnet(path: Path, x: Any) -> Any:
    text = path.read_text().replace(",", " ")
    lines = [np.array(line.split(), dtype=x.dtype) for line in text.splitlines()]
    sizes, lines = lines[1][1:].astype(int), lines[7:]
    for i, size in enumerate(sizes):
        x = np.array(lines[:size]) @ (relu(x) if i else x) + np.concatenate(lines[size:2 * size])
        lines = lines[2 * size:]
    return x
