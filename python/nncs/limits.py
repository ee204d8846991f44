"""The answer of `Spec.limit`. Its numbers are those of `nncsc limit --json`."""

import html
import json
from typing import Any

from nncs.errors import Error
from nncs.results import Result, Seconds


class Limit:
    """Two values of a constant; nothing is claimed of any other. True only if the gap is met."""

    def __init__(self, document: str, text: str, at_verified: Result | None,
                 at_violated: Result | None) -> None:
        self._json = document
        self._text = text.rstrip()
        found = json.loads(document)
        self.of: str = found["of"]
        self.verified: float | None = None if at_verified is None else float(found["verified"])
        self.violated: float | None = None if at_violated is None else float(found["violated"])
        self.at_verified = at_verified  # The runs at those two values.
        self.at_violated = at_violated
        self.gap: float = found["gap"]
        self.reason: str | None = found.get("reason")  # Why the gap is not met.
        self.runs: int = found["runs"]
        self.seconds = Seconds(**found["seconds"])

    def json(self) -> str:
        """What `nncsc limit --json` writes."""
        return self._json

    def plot(self, x: str, y: str, ax: Any = None) -> Any:
        """As `Result.plot`, at the verified value or else the violated one."""
        return self._shown().plot(x, y, ax)

    def report(self) -> str:
        """As `Result.report`, at the verified value or else the violated one."""
        return self._shown().report()

    def __bool__(self) -> bool:
        return self.reason is None

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<nncs.Limit of {self.of}: verified at {self.verified}, violated at {self.violated}>"

    def _repr_html_(self) -> str:
        decided = self.verified is not None or self.violated is not None
        return f"<pre>{html.escape(self._text)}</pre>{decided and self._shown()._repr_html_() or ''}"

    def _shown(self) -> Result:
        shown = self.at_verified if self.at_verified is not None else self.at_violated
        if shown is None:
            raise Error("no value was decided, so there is nothing to draw")
        return shown
