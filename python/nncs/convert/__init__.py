"""Writes ONNX from the files in which controllers are published. It runs no code from any of them."""

import importlib
import os
import secrets
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nncs import _onnx
from nncs._calls import default_arithmetic
from nncs._steps import Step
from nncs.convert import _keras, _matlab, _state_dict, _torch_file
from nncs.errors import InputError

MOST_BYTES = 512 << 20


def _require(module: str, what: str) -> None:
    try:
        importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"reading {what} needs {module} (Debian: python3-{module})", name=module) from error


def _read(data: bytes, activations: Sequence[str] | None, prefixes: Sequence[str], place: str) -> list[Step]:
    if data.startswith((b"PK\x03\x04", b"\x80")):
        return _state_dict.steps(_torch_file.load(data, place), activations, prefixes, place)
    if prefixes:
        raise InputError(f"{place}: is no file of torch.save, so there is nothing for a prefix to choose")
    if data.startswith(b"\x89HDF"):
        _require("h5py", "Keras files")
        return _keras.steps(data, activations, place)
    if data.startswith(b"MATLAB "):
        _require("h5py" if _matlab.is_hdf5(data) else "scipy", "this MATLAB file")
        return _matlab.steps(data, activations, place)
    if data.startswith(b"version https://git-lfs"):
        raise InputError(f"{place}: is a Git LFS pointer; fetch the file with `git lfs pull`")
    raise InputError(f"{place}: is no Keras .h5, MATLAB .mat or PyTorch state dict; "
                     "nncsc reads ONNX, NNet, Verisig, POLAR and Sherlock files as they are")


def _read_file(path: Path, activations: Sequence[str] | None, prefixes: Sequence[str]) -> list[Step]:
    try:
        if path.stat().st_size > MOST_BYTES or not path.is_file():
            raise InputError(f"{path}: is no regular file of at most {MOST_BYTES >> 20} MiB")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    try:
        return _read(data, activations, prefixes, str(path))
    except (InputError, ImportError, Warning):
        raise
    except Exception as error:  # The libraries raise all kinds for a damaged file.
        raise InputError(f"{path}: is damaged, or laid out in an unknown way: "
                         f"{type(error).__name__}: {error}") from error


def _write_file(path: Path, data: bytes) -> None:
    """A regular file is whole, or stays as it was."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".nncs-{secrets.token_hex(8)}")
        try:
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


@default_arithmetic
def convert(source: str | os.PathLike[str] | Mapping[str, Any], output: str | os.PathLike[str] | None = None,
            *, activations: str | Sequence[str] | None = None, prefix: str | Sequence[str] = ()) -> bytes:
    """Returns the network as ONNX, and writes that to `output` if there is one.

    `source` is a Keras .h5 file, a .mat file of NNV, a state dict or a file of one. `activations` are for a
    source that names none: one per layer, the last included. `prefix` chooses the entries of a state dict
    that make up the network; several are chained in their order.
    """
    names = activations.split(",") if isinstance(activations, str) else activations
    prefixes = [name for name in ([prefix] if isinstance(prefix, str) else prefix) if name]
    if isinstance(source, Mapping):
        place = "the state dict"
        steps = _state_dict.steps(source, names, prefixes, place)
    else:
        place = os.fspath(source)
        steps = _read_file(Path(source), names, prefixes)
        if output is not None and os.path.exists(output) and os.path.samefile(source, output):
            raise InputError(f"{os.fspath(output)}: is the file to convert, and would be lost")
    data = _onnx.write(steps, place)
    if output is not None:
        _write_file(Path(output), data)
    return data
