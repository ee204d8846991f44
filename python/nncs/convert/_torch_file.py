"""Reads what `torch.save` writes, without PyTorch, and without calling anything that the file names."""

import collections
import io
import math
import pickle
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nncs._steps import from_bfloat16
from nncs.errors import InputError

LEGACY_MAGIC = 0x1950A86A20F9469CFC6C
MOST_ENTRIES = 1 << 25
MOST_BYTES = 512 << 20
ONLY_TENSORS = "no code from a file is run; save only tensors, as torch.save(module.state_dict(), path) does"
STORAGE_TYPES = {"DoubleStorage": "<f8", "FloatStorage": "<f4", "HalfStorage": "<f2",
                 "BFloat16Storage": "<u2", "LongStorage": "<i8", "IntStorage": "<i4", "ShortStorage": "<i2",
                 "CharStorage": "i1", "ByteStorage": "u1", "BoolStorage": "?"}


@dataclass
class _Tensor:
    """A view of a storage, which is read only if the tensor is used."""

    read: Callable[[], NDArray[Any]]
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        if math.prod(max(size, 1) for size in self.shape) > MOST_ENTRIES:
            raise ValueError(f"it has more than the limit of {MOST_ENTRIES} entries")
        if min(self.offset, *self.shape, *self.strides, 0) < 0 or len(self.shape) != len(self.strides):
            raise ValueError("its layout is damaged")
        axes = np.indices(self.shape, sparse=True)
        places = sum((axis * stride for axis, stride in zip(axes, self.strides)), np.array(self.offset))
        return np.asarray(self.read()[places])


class _Unpickler(pickle.Unpickler):
    """Builds nothing but Python's plain containers and `_Tensor`s."""

    def __init__(self, file: io.BytesIO, fetch: Callable[[str], bytes], place: str) -> None:
        super().__init__(file, encoding="utf-8")
        self.fetch = fetch
        self.place = place
        self.types: dict[str, str] = {}  # By the storages' keys.

    def find_class(self, module: str, name: str) -> Any:
        # The functions are new each time, as a pickle can set the attributes of what it is given.
        if (module, name) == ("collections", "OrderedDict"):
            return lambda items=(): collections.OrderedDict(items)
        if module == "torch._utils" and name in ("_rebuild_tensor", "_rebuild_tensor_v2"):
            def rebuild(read: Any, offset: int, shape: Any, strides: Any, *rest: Any) -> _Tensor:
                if len(rest) > 2 and rest[2]:
                    raise InputError(f"{self.place}: holds a tensor that is negated or conjugated lazily")
                return _Tensor(read, offset, tuple(shape), tuple(strides))
            return rebuild
        if (module, name) == ("torch._utils", "_rebuild_parameter"):
            return lambda tensor, *rest: tensor
        if module in ("torch", "torch.cuda") and name in STORAGE_TYPES:
            return STORAGE_TYPES[name]
        raise InputError(f"{self.place}: loading it would call {module}.{name}, and {ONLY_TENSORS}")

    def persistent_load(self, reference: Any) -> Callable[[], NDArray[Any]]:
        if reference[0] != "storage":
            raise InputError(f"{self.place}: holds a whole module, and {ONLY_TENSORS}")
        _, kind, key, _, _, *view = reference
        if kind not in STORAGE_TYPES.values() or any(view):
            raise InputError(f"{self.place}: holds a storage of an unknown kind")
        self.types[key] = kind

        def read() -> NDArray[Any]:
            values = np.frombuffer(self.fetch(key), kind)
            return from_bfloat16(values) if kind == STORAGE_TYPES["BFloat16Storage"] else values
        return read


def _load_archive(data: bytes, place: str) -> Any:
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    roots = [name.removesuffix("data.pkl") for name in names if name.partition("/")[2] == "data.pkl"]
    if len(roots) != 1:
        raise InputError(f"{place}: is a zip archive, but not one of torch.save; unpack the policy.pth of "
                         "stable-baselines3, and save a model of Keras as .h5")

    def entry(name: str) -> bytes:
        if archive.getinfo(roots[0] + name).file_size > MOST_BYTES:
            raise InputError(f"{place}: its {name} has more than {MOST_BYTES >> 20} MiB")
        return archive.read(roots[0] + name)

    if f"{roots[0]}byteorder" in names and entry("byteorder") != b"little":
        raise InputError(f"{place}: was saved on a big-endian machine")
    return _Unpickler(io.BytesIO(entry("data.pkl")), lambda key: entry(f"data/{key}"), place).load()


def _load_legacy(data: bytes, place: str) -> Any:
    """Before PyTorch 1.6: five pickles, of which the last lists the storages that follow."""
    file = io.BytesIO(data)
    storages: dict[str, bytes] = {}

    def reader() -> _Unpickler:
        return _Unpickler(file, lambda key: storages[key], place)

    if reader().load() != LEGACY_MAGIC:
        raise InputError(f"{place}: is a pickle, but not one of torch.save")
    reader().load()
    if not reader().load()["little_endian"]:
        raise InputError(f"{place}: was saved on a big-endian machine")
    main = reader()
    entries = main.load()
    for key in reader().load():
        count = file.read(8)
        size = int.from_bytes(count, "little") * np.dtype(main.types[key]).itemsize
        storages[key] = file.read(min(size, len(data)))
        if len(count) < 8 or len(storages[key]) < size:
            raise InputError(f"{place}: is truncated")
    return entries


def load(data: bytes, place: str) -> Any:
    return _load_archive(data, place) if data.startswith(b"PK") else _load_legacy(data, place)
