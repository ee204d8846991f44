"""Reads HDF5 without following anything that leads out of the file."""

import importlib
import io
import math
from typing import Any

from nncs.errors import InputError

MOST_ENTRIES = 1 << 25
# For any other filter, the library would look for a plug-in to load.
BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}


def open_file(data: bytes) -> Any:
    return importlib.import_module("h5py").File(io.BytesIO(data), "r")


def text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def member(group: Any, path: str, place: str) -> Any:
    for name in path.split("/"):
        link = group.get(name, getlink=True) if name else None
        if link is None:
            raise InputError(f"{place}: has no {path!r}")
        if type(link).__name__ != "HardLink":
            raise InputError(f"{place}: {path!r} is a link, which is not followed")
        group = group[name]
    return group


def values(dataset: Any, place: str) -> Any:
    layout = dataset.id.get_create_plist()
    if dataset.is_virtual or layout.get_external_count() > 0:
        raise InputError(f"{place}: {dataset.name!r} keeps its data in another file, which is not read")
    if any(layout.get_filter(i)[0] not in BUILT_IN_FILTERS for i in range(layout.get_nfilters())):
        raise InputError(f"{place}: {dataset.name!r} needs a plug-in of HDF5, which is not loaded")
    if math.prod(dataset.shape) * max(dataset.dtype.itemsize, 8) > 8 * MOST_ENTRIES:
        raise InputError(f"{place}: {dataset.name!r} has more than the limit of {MOST_ENTRIES} entries")
    return dataset[()]
