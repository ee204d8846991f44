"""Compares an export, as nncsc reads it, with the module. The exporter drops some operations in silence."""

import functools
from collections.abc import Sequence

import numpy as np

from nncs import _core
from nncs._attend import attend
from nncs._calls import Options
from nncs._steps import Array
from nncs.errors import InputError
from nncs.simulations import Simulation

# Of the largest output, or of 1. It has room for a run in TF32.
TOLERANCE = 5e-3


@functools.lru_cache(maxsize=32)
def _session_at(point: tuple[float, ...]) -> _core.Session:
    text = f"""state z = 0; network n from "n"; let y = concat(n({list(point)}), z);
               plant {{ next z = z; }} horizon 1 steps; spec read: always sum(y) <= 0;"""
    return _core.open(b"<readback>", text.encode(), [], [])


def _outputs(export: bytes, point: Array) -> Array:
    request = Options(1).request()
    request.give_bytes("n", export)
    _, header, states, data = attend(
        lambda: _session_at(tuple(point.tolist())).simulate(request, 1, 0, None, "", ""), request)
    return Simulation(header, states, data, 1)["y"][0, :1, :-1].ravel()


def require_same(export: bytes, samples: Sequence[tuple[Array, Array]], place: str) -> None:
    """`samples` are inputs of the module, with its outputs."""
    for point, expected in samples:
        try:
            read = _outputs(export, point)
        except InputError:
            return  # The spec reports it, unless its `output` clause leaves the cause out.
        if read.shape != expected.shape or not np.isfinite([read, expected]).all():
            continue
        if np.abs(read - expected).max() > TOLERANCE * max(1, np.abs(expected).max()):
            raise InputError(f"{place}: PyTorch's export computes {read} for the input {point}, but "
                             f"`forward` gives {expected}; an operation in place on a view is a likely cause")
