"""Joins dense layers with the activations that a file or the user names."""

from collections.abc import Sequence

from nncs._steps import Step, activation, sizes
from nncs.errors import InputError


def refuse_second_naming(given: Sequence[str] | None, place: str) -> None:
    if given is not None:
        raise InputError(f"{place}: names its own activations, so none may be given")


def with_activations(layers: Sequence[Step], names: Sequence[str] | None, place: str) -> list[Step]:
    sizes(layers, place)
    if names is None:
        example = ",".join(["relu"] * (len(layers) - 1) + ["linear"])
        raise InputError(f"{place}: names no activations; give one for each of its {len(layers)} layers, "
                         f"the last included, as in --activations {example}")
    if len(names) != len(layers):
        raise InputError(f"{place}: has {len(layers)} layers, the last included, "
                         f"but {len(names)} activations are named")
    return [step for number, (layer, name) in enumerate(zip(layers, names), 1)
            for step in (layer, *activation(name, f"{place}, layer {number}"))]
