"""A network as a chain of ONNX operators, each on the result of the one before."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nncs.errors import InputError

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Step:
    operator: str
    constants: tuple[Array, ...] = ()  # Its inputs after the first.
    attributes: Mapping[str, int | float | str] = field(default_factory=dict)


def clip(lo: float, hi: float) -> Step:
    return Step("Clip", (np.array(lo, np.float64), np.array(hi, np.float64)))


# With PyTorch's default parameters, as in std.activations.
ACTIVATIONS: Mapping[str, tuple[Step, ...]] = {
    "linear": (), "affine": (), "identity": (),
    "relu": (Step("Relu"),),
    "sigmoid": (Step("Sigmoid"),),
    "tanh": (Step("Tanh"),),
    "leaky_relu": (Step("LeakyRelu", attributes={"alpha": 0.01}),),
    "relu6": (clip(0, 6),),
    "hard_tanh": (clip(-1, 1),),
    "elu": (Step("Elu"),),
    "selu": (Step("Selu"),),
    "softplus": (Step("Softplus"),),
    "softsign": (Step("Softsign"),),
    "silu": (Step("Swish"),), "swish": (Step("Swish"),),
    "mish": (Step("Mish"),),
    "gelu": (Step("Gelu"),),
    "gelu_tanh": (Step("Gelu", attributes={"approximate": "tanh"}),),
    "softmax": (Step("Softmax"),),
}
_BY_LETTERS = {name.replace("_", ""): steps for name, steps in ACTIVATIONS.items()}


def activation(name: object, place: str) -> tuple[Step, ...]:
    steps = _BY_LETTERS.get(name.strip().lower().replace("_", "")) if isinstance(name, str) else None
    if steps is None:
        raise InputError(f"{place}: the activation {name!r} is unknown; "
                         f"the names are {', '.join(ACTIVATIONS)}")
    return steps


def from_bfloat16(bits: NDArray[Any]) -> NDArray[np.float32]:
    return np.asarray(bits.astype(np.uint32) << 16, np.uint32).view(np.float32)


def _from_tensor(tensor: Any) -> Any:
    """It leaves the widening to NumPy: PyTorch's own threads may flush subnormal numbers to zero."""
    torch = sys.modules["torch"]
    tensor = tensor.detach().cpu()
    if tensor.layout != torch.strided:
        tensor = tensor.to_dense()
    if tensor.dtype == torch.bfloat16:
        return from_bfloat16(tensor.view(torch.int16).numpy())
    return tensor.numpy()


def exact(values: Any, what: str) -> Array:
    """The same numbers as doubles."""
    torch = sys.modules.get("torch")
    try:
        given = np.asarray(_from_tensor(values) if torch and isinstance(values, torch.Tensor) else values)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{what} cannot be read as an array of numbers: {error}") from None
    if given.dtype.kind not in "fiub":
        raise InputError(f"{what} must be real numbers, not {given.dtype}")
    if not np.isfinite(given).all():
        raise InputError(f"{what} must be finite, but one entry is NaN or infinite")
    if given.dtype.itemsize <= 4 or given.dtype == np.float64:
        return given.astype(np.float64, copy=False)
    with np.errstate(all="ignore"):
        doubles = given.astype(np.float64)
        if not np.array_equal(doubles.astype(given.dtype), given):
            raise InputError(f"{what} would change by rounding from {given.dtype} to float64")
    return doubles


def dense(weights: object, bias: object, place: str) -> Step:
    """W x + b, with one row of W per neuron."""
    matrix = exact(weights, f"{place}: the weights")
    offsets = None if bias is None else exact(bias, f"{place}: the bias")
    if matrix.ndim < 2 and offsets is not None and offsets.size == 1:
        matrix = matrix.reshape(1, -1)
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"{place}: the weights must be a matrix, but have the shape {matrix.shape}")
    if offsets is None:
        offsets = np.zeros(len(matrix))
    if offsets.size != len(matrix) or max(offsets.shape, default=1) != offsets.size:
        raise InputError(f"{place}: the weights have the shape {matrix.shape}, with one row per neuron, "
                         f"but the bias has the shape {offsets.shape}")
    return Step("Gemm", (matrix, offsets.reshape(-1)), {"transB": 1})


def sizes(steps: Sequence[Step], place: str) -> tuple[int, int]:
    """How many inputs and outputs the chain has."""
    shapes = [step.constants[0].shape for step in steps if step.operator == "Gemm"]
    if not shapes:
        raise InputError(f"{place} has no dense layer")
    for number, (before, after) in enumerate(zip(shapes, shapes[1:]), 2):
        if after[1] != before[0]:
            raise InputError(f"{place}: layer {number} takes {after[1]} inputs, "
                             f"but the layer before has {before[0]} outputs")
    return shapes[0][1], shapes[-1][0]
