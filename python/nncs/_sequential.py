"""Reads a plain `torch.nn.Sequential` without running it, which is far faster than an export."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from nncs._steps import ACTIVATIONS, Step, clip, dense

WITHOUT_PARAMETERS = {"Identity": "linear", "Dropout": "linear", "ReLU": "relu", "Sigmoid": "sigmoid",
                      "Tanh": "tanh", "SiLU": "silu", "Mish": "mish"}


class _Opaque(Exception):
    """Only running the module can tell what it computes."""


def _leaves(module: Any, nn: Any) -> Iterator[Any]:
    """The layers in order, each of them exactly one of PyTorch's classes with nothing added."""
    kind = type(module)
    if (kind is not getattr(nn, kind.__name__, None)
            or getattr(kind.forward, "__globals__", {}).get("__name__") != kind.__module__
            or module._forward_hooks or module._forward_pre_hooks or module._buffers
            or any(map(callable, vars(module).values()))):
        raise _Opaque
    if kind is nn.Sequential:
        for child in module._modules.values():  # Unlike `children`, this repeats one that is used twice.
            yield from _leaves(child, nn)
    elif module._modules:
        raise _Opaque
    else:
        yield module


def _activation(layer: Any, real: Any) -> tuple[Step, ...]:
    """`real` rounds a parameter to the type in which the module computes."""
    name = type(layer).__name__
    if name in WITHOUT_PARAMETERS:
        return ACTIVATIONS[WITHOUT_PARAMETERS[name]]
    if name == "Flatten" and (layer.start_dim, layer.end_dim) == (1, -1):
        return ()
    if name == "LeakyReLU":
        return (Step("PRelu", (np.array([real(layer.negative_slope)], np.float64),)),)
    if name in ("Hardtanh", "ReLU6"):
        return (clip(real(layer.min_val), real(layer.max_val)),)
    if name == "ELU" and layer.alpha == 1:
        return ACTIVATIONS["elu"]
    if name == "Softplus" and (layer.beta, layer.threshold) == (1, 20):
        return ACTIVATIONS["softplus"]
    if name == "GELU":
        return ACTIVATIONS["gelu_tanh" if getattr(layer, "approximate", "none") == "tanh" else "gelu"]
    raise _Opaque


def read(module: Any, place: str) -> list[Step] | None:
    """What the module computes in eval mode, or None unless that is certain."""
    torch = sys.modules["torch"]
    nn = torch.nn
    if nn.modules.module._global_forward_hooks or nn.modules.module._global_forward_pre_hooks:
        return None
    try:
        layers = list(_leaves(module, nn))
        linear = [layer for layer in layers if type(layer) is nn.Linear]
        if not linear or any(type(layer.weight) is not nn.Parameter
                             or type(layer.bias) not in (nn.Parameter, type(None)) for layer in linear):
            return None
        real = np.float64 if linear[0].weight.dtype == torch.float64 else np.float32
        steps: list[Step] = []
        count = 0
        for layer in layers:
            if type(layer) is nn.Linear:
                count += 1
                steps.append(dense(layer.weight, layer.bias, f"{place}, layer {count}"))
            else:
                steps += _activation(layer, real)
        return steps
    except _Opaque:
        return None
