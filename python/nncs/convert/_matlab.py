"""Reads the .mat files of NNV: cell arrays `W` and `b`, and the activations' names."""

import importlib
import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from nncs._steps import Step, dense
from nncs.convert import _chain, _hdf5
from nncs.errors import InputError, SpecWarning

ACTIVATION_KEYS = ("act_fcns", "activation_fcns")
# They repeat what the weights say.
SIZE_KEYS = ("number_of_inputs", "number_of_outputs", "number_of_layers", "layer_sizes")
TOOLBOX_NAMES = {"poslin": "relu", "purelin": "linear", "tansig": "tanh", "logsig": "sigmoid",
                 "satlins": "hard_tanh"}


def is_hdf5(data: bytes) -> bool:
    return data.startswith(b"MATLAB 7.3")


def _from_hdf5(dataset: Any, place: str, in_cell: bool = False) -> Any:
    """As SciPy gives a variable of the older versions. MATLAB stores a matrix by columns."""
    values = _hdf5.values(dataset, place).T
    kind = _hdf5.text(dataset.attrs.get("MATLAB_class", ""))
    if kind == "char":
        return np.array(["".join(map(chr, row)) for row in values])
    if kind == "cell" and not in_cell:
        return [_from_hdf5(dataset.file[reference], place, True) for reference in values.ravel()]
    return values


def _variables(data: bytes, place: str) -> dict[str, Any]:
    if is_hdf5(data):
        with _hdf5.open_file(data) as file:
            return {name: _from_hdf5(_hdf5.member(file, name, place), place)
                    if name in ("W", "b", *ACTIVATION_KEYS) else None for name in file if name[0] != "#"}
    loaded = importlib.import_module("scipy.io").loadmat(io.BytesIO(data))
    found = {name: value for name, value in loaded.items() if not name.startswith("__")}
    structures = [name for name, value in found.items()
                  if "W" in (value.dtype.names or ()) and value.size == 1]
    if "W" not in found and len(structures) == 1:
        structure = found.pop(structures[0])
        found.update({name: structure[name].item() for name in structure.dtype.names})
    return found


def _cells(value: Any) -> list[Any]:
    if isinstance(value, list):
        return value
    return list(value.ravel()) if value.dtype == object else [value]


def _names(value: Any, place: str) -> list[str]:
    cells = _cells(value)
    if any(cell.dtype.kind != "U" for cell in cells):
        raise InputError(f"{place}: its activations are no characters; save them with char() or cellstr()")
    names = [str(name).strip().lower() for cell in cells for name in cell.ravel()]
    return [TOOLBOX_NAMES.get(name, name) for name in names]


def steps(data: bytes, activations: Sequence[str] | None, place: str) -> list[Step]:
    found = _variables(data, place)
    if "W" not in found or "b" not in found:
        raise InputError(f"{place}: lacks the variables W and b of NNV, and has "
                         f"{', '.join(found) or 'none'}; export a network object with exportONNXNetwork")
    weights, biases = _cells(found["W"]), _cells(found["b"])
    if len(weights) != len(biases):
        raise InputError(f"{place}: W has {len(weights)} layers, but b has {len(biases)}")
    own = next((key for key in ACTIVATION_KEYS if key in found), None)
    if own is not None:
        _chain.refuse_second_naming(activations, place)
        activations = _names(found[own], place)
    others = [name for name in found if name not in ("W", "b", own, *SIZE_KEYS)]
    if others:
        warnings.warn(f"{place}: these variables are not used: {', '.join(others)}", SpecWarning)
    layers = [dense(matrix, bias, f"{place}, layer {number}")
              for number, (matrix, bias) in enumerate(zip(weights, biases), 1)]
    return _chain.with_activations(layers, activations, place)
