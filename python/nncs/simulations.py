"""The answer of `Spec.simulate`. Its numbers are those of `nncsc simulate`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nncs import _display
from nncs._steps import Array
from nncs.errors import InputError


class Simulation:
    """Trajectories in floating point, which prove nothing.

    `values` has an axis for the trajectories, one for their rows and one for the `columns`, of which the
    `states` come first. It is NaN where a value is undefined, and after a trajectory has ended.
    """

    def __init__(self, header: Sequence[str], states: int, data: bytes, count: int) -> None:
        rows = np.frombuffer(data, np.float64).reshape(-1, len(header))
        trajectory = rows[:, 0].astype(np.intp)
        place = np.arange(len(rows)) - np.searchsorted(trajectory, trajectory)
        padded = np.full((count, place.max(initial=-1) + 1, len(header) - 1), np.nan)
        padded[trajectory, place] = rows[:, 1:]
        self.columns: tuple[str, ...] = tuple(header[2:])
        self.states: tuple[str, ...] = self.columns[:states]
        self.time: Array = padded[:, :, 0]
        self.values: Array = padded[:, :, 1:]

    def __getitem__(self, name: str) -> Array:
        """A column, or "t", with a row per trajectory. The name of a vector adds an axis for its entries."""
        if name in self.columns:
            return self.values[:, :, self.columns.index(name)]
        entries = [i for i, column in enumerate(self.columns)
                   if column.startswith(f"{name}[") and column.endswith("]")]
        if not entries and name != "t":
            raise KeyError(f"there is no column {name!r}; they are t, {', '.join(self.columns)}")
        return self.values[:, :, entries] if entries else self.time

    def __len__(self) -> int:
        return len(self.time)

    def plot(self, x: str, y: str, ax: Any = None) -> Any:
        """Draws a line per trajectory on matplotlib axes, and returns them."""
        for name in (x, y):
            if name not in ("t", *self.columns):
                raise InputError(f"there is no axis {name!r}; they are t, {', '.join(self.columns)}")
        ax = _display.axes_or_new(ax)
        ax.plot(self[x].T, self[y].T, linewidth=0.8)
        ax.set(xlabel=x, ylabel=y)
        return ax

    def __repr__(self) -> str:
        return f"<nncs.Simulation of {len(self)} trajectories: {', '.join(self.columns)}>"
