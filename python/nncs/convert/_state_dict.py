"""Finds the dense layers in a PyTorch state dict, or in a checkpoint that holds one."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from nncs._steps import Step, dense
from nncs.convert import _chain
from nncs.errors import InputError

MOST_LISTED = 12


def _tensors(entries: Mapping[Any, Any], prefix: str, seen: set[int]) -> Iterator[tuple[str, Any]]:
    """With the names of nested dictionaries joined by dots. One that holds itself, or comes again, ends."""
    seen.add(id(entries))
    for key, value in entries.items():
        if isinstance(value, Mapping):
            yield from () if id(value) in seen else _tensors(value, f"{prefix}{key}.", seen)
        elif hasattr(value, "shape"):
            yield f"{prefix}{key}", value


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_LISTED]) + (", ..." if len(names) > MOST_LISTED else "")


def _layers(tensors: Mapping[str, Any], place: str) -> list[Step]:
    """In the order in which they are stored."""
    stems = [name.removesuffix("weight") for name, tensor in tensors.items()
             if name.split(".")[-1] == "weight" and len(tensor.shape) == 2]
    others = [name for name in tensors if re.sub("(weight|bias)$", "", name) not in stems]
    if others:
        raise InputError(f"{place}: these entries belong to no linear layer: {_listed(others)}; "
                         "choose the network's with --prefix, or export the module to ONNX")
    numbers = [[int(digits) for digits in re.findall(r"\d+", stem)] for stem in stems]
    if len({re.sub(r"\d+", "", stem) for stem in stems}) == 1 and numbers != sorted(numbers):
        raise InputError(f"{place}: its layers are not stored in the order of their numbers: "
                         f"{_listed(stems)}; name each with --prefix, in order")
    return [dense(tensors[f"{stem}weight"], tensors.get(f"{stem}bias"), f"{place}, {stem}weight")
            for stem in stems]


def steps(entries: Any, activations: Sequence[str] | None, prefixes: Sequence[str], place: str) -> list[Step]:
    if not isinstance(entries, Mapping):
        raise InputError(f"{place}: holds no state dict; save one with torch.save(module.state_dict(), path)")
    tensors = dict(_tensors(entries, "", set()))
    layers = [] if prefixes else _layers(tensors, place)
    for prefix in prefixes:
        chosen = {name: tensor for name, tensor in tensors.items()
                  if name.startswith(f"{prefix.rstrip('.')}.")}
        if not chosen:
            raise InputError(f"{place}: has no entry under {prefix!r}; it has {_listed(list(tensors))}")
        layers += _layers(chosen, place)
    return _chain.with_activations(layers, activations, place)
