"""Writes a chain of steps as ONNX. The `onnx` package is no dependency, and this needs few of its fields."""

import struct
from collections.abc import Sequence

import numpy as np

from nncs._steps import Array, Step, sizes

FLOAT, DOUBLE = 1, 11
# The opset and the IR version that an operator needs, if they are later than the usual ones.
USUAL_VERSIONS = (13, 7)
LATER_VERSIONS = {"Mish": (18, 8), "Gelu": (20, 9)}


def _varint(number: int) -> bytes:
    out = bytearray()
    while number > 127:
        out.append(number & 127 | 128)
        number >>= 7
    return bytes([*out, number])


def _field(number: int, value: int | float | str | bytes) -> bytes:
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    if isinstance(value, float):
        return _varint(number << 3 | 5) + struct.pack("<f", value)
    data = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(data)) + data


def _tensor(name: str, values: Array, kind: int) -> bytes:
    data = values.astype("<f4" if kind == FLOAT else "<f8").tobytes()
    dims = b"".join(_field(1, size) for size in values.shape)
    return dims + _field(2, kind) + _field(8, name) + _field(9, data)


def _port(name: str, size: int, kind: int) -> bytes:
    shape = _field(1, _field(2, "batch")) + _field(1, _field(1, size))
    return _field(1, name) + _field(2, _field(1, _field(1, kind) + _field(2, shape)))


def _node(step: Step, inputs: Sequence[str], output: str) -> bytes:
    node = b"".join(_field(1, name) for name in inputs) + _field(2, output) + _field(4, step.operator)
    for name, value in step.attributes.items():
        kind = {float: 1, int: 2, str: 3}[type(value)]
        node += _field(5, _field(1, name) + _field(kind + 1, value) + _field(20, kind))
    return node


def write(steps: Sequence[Step], place: str) -> bytes:
    """In float32 if that holds every constant exactly, and otherwise in float64."""
    inputs, outputs = sizes(steps, place)
    with np.errstate(all="ignore"):
        single = all(np.array_equal(values.astype(np.float32).astype(np.float64), values)
                     for step in steps for values in step.constants)
    kind = FLOAT if single else DOUBLE
    nodes, tensors = [], []
    last = "input"
    for number, step in enumerate(steps, 1):
        result = "output" if number == len(steps) else f"{step.operator.lower()}_{number}"
        names = [f"{step.operator.lower()}_{number}.{i}" for i in range(len(step.constants))]
        tensors += [_tensor(name, values, kind) for name, values in zip(names, step.constants)]
        if step.operator == "Swish":  # Few runtimes have it as one operator.
            gate = f"gate_{number}"
            nodes += [_node(Step("Sigmoid"), [last], gate), _node(Step("Mul"), [last, gate], result)]
        else:
            nodes.append(_node(step, [last, *names], result))
        last = result
    graph = b"".join([*(_field(1, node) for node in nodes), _field(2, "network"),
                      *(_field(5, tensor) for tensor in tensors),
                      _field(11, _port("input", inputs, kind)), _field(12, _port("output", outputs, kind))])
    opset, version = max(LATER_VERSIONS.get(step.operator, USUAL_VERSIONS) for step in steps)
    return _field(1, version) + _field(2, "nncs") + _field(7, graph) + _field(8, _field(2, opset))
