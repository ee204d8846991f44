"""Refuses a `forward` of which a trace would show only one case, as the proof would then be about that."""

import sys
import traceback
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nncs._steps import Array
from nncs.errors import InputError

# What may be asked of a tensor without learning its values, besides the questions that start with "is_".
METADATA = {"size", "dim", "ndim", "ndimension", "numel", "nelement", "__len__", "stride", "element_size",
            "storage_offset", "requires_grad", "get_device", "_version", "__hash__", "has_names"}
FROM_NUMBERS = {"tensor", "as_tensor", "asarray", "new_tensor"}
# As a scale and a shift of the first: larger ones of both signs, which are likely to reach a clamp.
OTHER_INPUTS = ((4.0, 1.37), (-4.0, -0.61))


def tensors_in(value: Any) -> Iterator[Any]:
    if isinstance(value, sys.modules["torch"].Tensor):
        yield value
    elif isinstance(value, (list, tuple, dict)):
        for part in value.values() if isinstance(value, dict) else value:
            yield from tensors_in(part)


def _leaving(name: str, args: Sequence[Any], result: Any) -> list[Any]:
    """The tensors whose values this call takes out of the trace."""
    if name in FROM_NUMBERS:
        return [tensor for part in args if isinstance(part, (list, tuple)) for tensor in tensors_in(part)]
    if name in METADATA or (name.startswith("is_") and name != "is_nonzero"):
        return []
    leaves = name in ("data", "tolist") or isinstance(result, (int, float, complex, np.ndarray))
    return list(tensors_in(args)) if leaves else []


def _own_tensors(module: Any) -> list[Any]:
    return [tensor for part in module.modules() for tensor in tensors_in(vars(part))]


def run(module: Any, inputs: Sequence[Any], place: str) -> Array:
    """The outputs as one vector. PyTorch's random numbers are the same in each run, and are left as found."""
    torch = sys.modules["torch"]
    kept = _own_tensors(module)
    own = {id(tensor) for tensor in kept}
    escapes: list[str] = []
    Mode: Any = torch.overrides.TorchFunctionMode

    class Watch(Mode):  # type: ignore[misc]
        def __torch_function__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
            result = function(*args, **(kwargs or {}))
            name = getattr(function, "__name__", "")
            name = function.__self__.__name__ if name == "__get__" else name
            if any(id(tensor) not in own for tensor in _leaving(name, args, result)):
                stack = traceback.extract_stack()[:-1]
                # The distributions read values only to raise an error for those that are out of range.
                if not any("/torch/distributions/" in frame.filename for frame in stack):
                    caller = next(frame for frame in reversed(stack) if "/torch/" not in frame.filename)
                    escapes.append(f"`{name}` at {caller.filename}:{caller.lineno}")
            return result

    copies = [tensor.clone() for tensor in inputs]
    with torch.random.fork_rng(devices=[]), Watch():
        outputs = module(*copies)
    if escapes:
        raise InputError(
            f"{place}: `forward` takes a value out of a tensor, by {escapes[0]}, so an export would hold for "
            "one input only; keep to operations on tensors, such as torch.clamp, torch.max and torch.stack")
    if not list(tensors_in(outputs)):
        raise InputError(f"{place}: `forward` returns no tensor")
    return _joined(outputs)


def _joined(tensors: Any) -> Array:
    return np.concatenate([tensor.detach().cpu().double().numpy().ravel() for tensor in tensors_in(tensors)])


def sample(module: Any, inputs: Sequence[Any], first: Array, place: str) -> list[tuple[Array, Array]]:
    """Some inputs with their outputs, once the module has shown itself to be a function.

    `first` is what `run` gave for `inputs`.
    """
    samples = [(_joined(inputs), first)]
    for scale, shift in OTHER_INPUTS:
        other = [scale * tensor + shift if tensor.is_floating_point() else tensor for tensor in inputs]
        samples.append((_joined(other), run(module, other, place)))
    if not np.array_equal(run(module, inputs, place), first, equal_nan=True):
        raise InputError(
            f"{place}: `forward` gave two results for the same input, so it keeps a state or draws random "
            "numbers, which an export would freeze; pass the state in and out, and see nncs.Export")
    return samples
