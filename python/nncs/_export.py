"""Exports any `torch.nn.Module` to ONNX, and leaves it as it was."""

import contextlib
import copy
import inspect
import io
import itertools
import os
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nncs import _readback, _tracing
from nncs._steps import Array
from nncs.errors import InputError

OPSET = 17

# The exporter keeps its state in globals, so it takes one thread at a time and no `fork` halfway.
_exporting = threading.RLock()


def _renew_lock() -> None:
    global _exporting
    _exporting = threading.RLock()


os.register_at_fork(before=lambda: _exporting.acquire(), after_in_parent=lambda: _exporting.release(),
                    after_in_child=_renew_lock)


@contextlib.contextmanager
def _in_eval_mode(module: Any) -> Iterator[None]:
    """`train` gives all parts one mode, so each then gets its own back."""
    modes = [(part, part.training) for part in module.modules()]
    module.eval()
    try:
        yield
    finally:
        module.train(modes[0][1])
        for part, training in modes:
            part.training = training


def _floats(module: Any) -> list[Any]:
    return [tensor for tensor in itertools.chain(module.parameters(), module.buffers())
            if tensor.is_floating_point()]


def _guess_input(module: Any, size: int, place: str) -> tuple[list[Any], list[tuple[Array, Array]]]:
    """A batch of one if the module takes that, or else a bare vector; and samples of what it computes."""
    torch = sys.modules["torch"]
    like = (_floats(module) or [torch.zeros(0)])[0]
    vector = torch.linspace(0.3, 0.9, size, dtype=like.dtype, device=like.device)
    shapes = f"the shapes (1, {size}) and ({size},)"
    taken, failures = [], []
    for example in (vector[None], vector):
        try:
            taken.append((example, _tracing.run(module, [example], place)))
        except InputError:
            raise
        except Exception as error:
            failures.append(error)
    if not taken:
        raise InputError(f"{place}: the spec calls it with {size} inputs, but `forward` fails on {shapes}; "
                         f"nncs.Export takes others: {failures[0]}") from failures[0]
    (example, first), last = taken[0], taken[-1][1]
    samples = _tracing.sample(module, [example], first, place)
    if first.shape != last.shape or not np.allclose(first, last, rtol=1e-3, atol=1e-5, equal_nan=True):
        raise InputError(f"{place}: `forward` gives different results for {shapes}; "
                         "say which is meant with nncs.Export(module, example)")
    return [example], samples


def export(module: Any, inputs: int | Sequence[Any], place: str, input_names: Sequence[str] | None = None,
           output_names: Sequence[str] | None = None) -> bytes:
    """`inputs` are examples of the arguments of `forward`, or the size of its only one."""
    torch = sys.modules["torch"]
    # The older exporter needs no other package, and does not rewrite the weights.
    choice = {"dynamo": False} if "dynamo" in inspect.signature(torch.onnx.export).parameters else {}
    file = io.BytesIO()
    try:
        with contextlib.ExitStack() as stack:
            for context in (_exporting, warnings.catch_warnings(), torch.inference_mode(False),
                            torch.no_grad(), torch.random.fork_rng(devices=[])):
                stack.enter_context(context)
            warnings.simplefilter("ignore")
            if any(tensor.element_size() < 4 for tensor in _floats(module)):
                # A processor cannot run all layers in 16 bits, and float32 holds those numbers exactly.
                module = copy.deepcopy(module).float()
                if not isinstance(inputs, int):
                    inputs = [tensor.float() if tensor.is_floating_point() else tensor for tensor in inputs]
            stack.enter_context(_in_eval_mode(module))
            if isinstance(inputs, int):
                inputs, samples = _guess_input(module, inputs, place)
            else:
                samples = _tracing.sample(module, inputs, _tracing.run(module, inputs, place), place)
            # Folding would round what it computes from the weights, whereas the reader bounds that error.
            torch.onnx.export(module, tuple(tensor.clone() for tensor in inputs), file, opset_version=OPSET,
                              do_constant_folding=False, input_names=input_names and list(input_names),
                              output_names=output_names and list(output_names), **choice)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{place} cannot be exported to ONNX: {error}") from error
    _readback.require_same(file.getvalue(), samples, place)
    return file.getvalue()
