"""The answer of `Spec.map`. Its numbers are those of `nncsc map --json`."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nncs import _core, _display
from nncs._attend import attend
from nncs._steps import Array
from nncs.errors import InputError
from nncs.results import Seconds, table


@dataclass(frozen=True)
class Shares:
    """Of the starts' volume. The first two are proved lower bounds."""

    verified: float
    violated: float
    unknown: float


@dataclass(frozen=True, eq=False)
class Regions:
    """Boxes of starts, with a row per box and a column per variable."""

    verdict: NDArray[np.str_]
    lo: Array
    hi: Array

    def __len__(self) -> int:
        return len(self.verdict)


@dataclass(frozen=True, eq=False)
class SpecMap:
    name: str
    shares: Shares
    regions: Regions


class Map:
    """The starts, divided into proved, refuted and undecided. True only if the gap is met."""

    def __init__(self, mapped: _core.Mapped) -> None:
        self._mapped: _core.Mapped | None = mapped
        self._json = mapped.json()
        self._text = mapped.text().rstrip()
        found = json.loads(self._json)
        self.variables: tuple[str, ...] = tuple(found["variables"])
        self.specs: Mapping[str, SpecMap] = {spec["name"]: self._spec_map(spec) for spec in found["specs"]}
        self.gap: float = found["gap"]
        self.reason: str | None = found.get("reason")  # Why the gap is not met.
        self.pieces: int = found["pieces"]
        self.order: int = found["order"]
        self.seconds = Seconds(**found["seconds"])

    def json(self) -> str:
        """What `nncsc map --json` writes."""
        return self._json

    def plot(self, x: str | None = None, y: str | None = None, ax: Any = None, *,
             spec: str | None = None) -> Any:
        """Draws the map of a spec, by default the first, on matplotlib axes and returns them.

        It is the slice through the middle of the other variables. Without names, it is over the two that were
        cut most.
        """
        names = list(self.specs)
        if spec is not None and spec not in names:
            raise InputError(f"there is no spec {spec!r}; they are {', '.join(names)}")
        mapped, axes = _display.at_hand(self._mapped), ",".join(name for name in (x, y) if name)
        return _display.paint(attend(lambda: mapped.scene(names.index(spec or names[0]), axes)), ax)

    def report(self) -> str:
        """The HTML page of `nncsc map --report`."""
        return attend(_display.at_hand(self._mapped).report)

    def __bool__(self) -> bool:
        return self.reason is None

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<nncs.Map {'; '.join(self._text.splitlines()[:len(self.specs)])}>"

    def _repr_html_(self) -> str | None:
        return _display.inline(self.report()) if self._mapped else None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_mapped": None}

    def _spec_map(self, found: Mapping[str, Any]) -> SpecMap:
        rows, size = found["regions"], len(self.variables)
        return SpecMap(found["name"], Shares(**{key: float(share) for key, share in found["shares"].items()}),
                       Regions(np.array([row["verdict"] for row in rows], np.str_), table(rows, "lo", size),
                               table(rows, "hi", size)))
