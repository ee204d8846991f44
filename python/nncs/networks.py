"""The forms in which a network can be given, and their way to the compiled part."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from nncs import _core, _export, _onnx, _sequential
from nncs._attend import attend
from nncs._steps import Step, activation, dense, sizes
from nncs.errors import InputError


class TorchModule(Protocol):
    def modules(self) -> Iterator[Any]:
        ...


class OnnxModel(Protocol):
    def SerializeToString(self) -> bytes:
        ...


@dataclass(frozen=True)
class Export:
    """A module whose `forward` takes something else than one vector, or whose outputs a spec names.

    `inputs` is an example of the argument, or a tuple with one of each. The spec passes their entries, joined
    in that order. `output_names` are what an `output` clause chooses from.
    """

    module: TorchModule
    inputs: Any = None
    input_names: Sequence[str] | None = None
    output_names: Sequence[str] | None = None


Layer = tuple[Any, Any, str | None]
Network = (TorchModule | Export | OnnxModel | bytes | bytearray | memoryview | str | os.PathLike[str]
           | Sequence[Layer])

# The operators that the compiled part takes as a layer's activation.
BUILT_IN = {"Relu": "relu", "Sigmoid": "sigmoid", "Tanh": "tanh", "Swish": "swish"}


def _give_steps(request: _core.Request, name: str, steps: Sequence[Step], place: str,
                unnamed: Sequence[int] = ()) -> None:
    """`unnamed` are the layers whose activations are left to the spec."""
    sizes(steps, place)
    layers: list[tuple[int, bytes, bytes, str]] = []
    for before, step in zip([None, *steps], steps):
        if step.operator == "Gemm":
            weights, bias = step.constants
            layers.append((weights.shape[1], weights.tobytes(), bias.tobytes(),
                           "" if len(layers) in unnamed else "linear"))
        elif step.operator in BUILT_IN and before is not None and before.operator == "Gemm":
            layers[-1] = (*layers[-1][:3], BUILT_IN[step.operator])
        else:
            request.give_bytes(name, _onnx.write(steps, place))
            return
    request.give_layers(name, layers)


def _give_layers(request: _core.Request, name: str, layers: Sequence[Any], place: str) -> None:
    steps: list[Step] = []
    for number, layer in enumerate(layers, 1):
        where = f"{place}, layer {number}"
        if not isinstance(layer, (tuple, list)) or len(layer) != 3:
            raise InputError(f"{where}: a layer is a tuple (weights, bias, activation)")
        steps += [dense(layer[0], layer[1], where),
                  *(() if layer[2] is None else activation(layer[2], where))]
    _give_steps(request, name, steps, place, [i for i, layer in enumerate(layers) if layer[2] is None])


def _give_export(request: _core.Request, name: str, export: Export, inputs: int | Sequence[Any]) -> None:
    place = f"the network {name!r}"
    request.give_bytes(
        name, _export.export(export.module, inputs, place, export.input_names, export.output_names))


def _give(request: _core.Request, name: str, network: Any) -> Export | None:
    """Returns what is still to be exported, once the spec has told the size of its input."""
    place = f"the network {name!r}"
    torch = sys.modules.get("torch")  # No module can exist unless that has been imported.
    module = network.module if isinstance(network, Export) else network
    if torch is not None and isinstance(module, torch.nn.Module):
        if not isinstance(network, Export):
            steps = _sequential.read(module, place)
            if steps is None:
                return Export(module)
            _give_steps(request, name, steps, place)
        elif network.inputs is None:
            return network
        else:
            several = isinstance(network.inputs, (tuple, list))
            _give_export(request, name, network, network.inputs if several else [network.inputs])
    elif isinstance(network, (str, os.PathLike)):
        request.give_path(name, path_bytes(network))
    elif isinstance(network, (bytes, bytearray, memoryview)):
        request.give_bytes(name, bytes(network))
    elif hasattr(network, "SerializeToString"):
        request.give_bytes(name, network.SerializeToString())
    elif isinstance(network, (list, tuple)):
        _give_layers(request, name, network, place)
    else:
        raise InputError(f"{place} is of the type {type(module).__name__}, but must be a torch.nn.Module, an "
                         "ONNX model or its bytes, a path, or a list of (weights, bias, activation)")
    return None


def path_bytes(path: str | os.PathLike[str]) -> bytes:
    encoded = os.fsencode(path)
    if b"\0" in encoded:
        raise InputError(f"the path {os.fspath(path)!r} has a null character")
    return encoded


def supply(session: _core.Session, request: _core.Request, networks: Mapping[str, Network]) -> None:
    """Copies the networks, as they are now, into the request."""
    if not isinstance(networks, Mapping) or not all(isinstance(name, str) for name in networks):
        raise InputError('networks must map names to networks, as in networks={"policy": module}')
    pending = {name: export for name, network in networks.items()
               if (export := _give(request, name, network))}
    for name in pending:
        request.give_later(name)
    # One network's argument may be another's result.
    while pending:
        known = attend(lambda: session.inputs_of_pending(request), request)
        if not known:
            raise InputError(f"the spec never calls the network {min(pending)!r}, so the size of its input "
                             "is unknown; give an example with nncs.Export")
        for name, size in known.items():
            _give_export(request, name, pending.pop(name), size)
