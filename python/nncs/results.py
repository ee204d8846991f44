"""The answer of `Spec.verify`. Its numbers are those of `nncsc run --json`."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from nncs import _core, _display
from nncs._attend import attend
from nncs._calls import Options, default_arithmetic
from nncs._steps import Array

Verdict = Literal["verified", "violated", "unknown"]


@dataclass(frozen=True)
class Seconds:
    """Wall time."""

    load: float
    compile: float
    analysis: float


@dataclass(frozen=True, eq=False)
class Boxes:
    """Bounds on all trajectories, with a row per time and a column per state."""

    time: Array  # For a flowpipe, each row has a start and an end.
    lo: Array
    hi: Array

    def __len__(self) -> int:
        return len(self.time)


@dataclass(frozen=True, eq=False)
class Counterexample:
    """A trajectory that is proved to break a spec."""

    spec: str
    initial: Mapping[str, float]  # Every state and param.
    state: Array  # The states among them, in order.
    time: float
    disturbances: Mapping[str, Array]  # Each is constant on `segments` equal parts of a period.
    segments: int
    readings: Mapping[str, Array]  # Per period, where the controller reads other values than the plant feels.
    _result: str = field(repr=False)  # As JSON, for a replay.


@dataclass(frozen=True, eq=False)
class Invariant:
    """How a proof for all time closed: by `time`, every trajectory has been in one of these boxes."""

    time: float
    variables: tuple[str, ...]
    lo: Array  # Infinite for a variable that does not matter.
    hi: Array
    at_rest: bool = False  # Some boxes hold only the trajectories that have slowed down in them.


@dataclass(frozen=True, eq=False)
class SpecResult:
    name: str
    verdict: Verdict
    margin: float | None = None  # Proved: how far it is from failing, or how far it is broken.
    simulated_margin: float | None = None
    counterexample: Counterexample | None = None
    invariant: Invariant | None = None
    # If unknown:
    reason: str | None = None
    advice: str | None = None
    share_proved: float | None = None
    time_reached: float | None = None
    gap: float | None = None
    source: str | None = None


def table(rows: Sequence[Mapping[str, Any]], key: str, columns: int) -> Array:
    return np.array([row[key] for row in rows], np.float64).reshape(len(rows), columns)


def _counterexample(name: str, found: Mapping[str, Any], states: Sequence[str], text: str) -> Counterexample:
    signal = found.get("disturbances", {})
    values, readings = ({key: np.array(row, np.float64) for key, row in signal.get(part, {}).items()}
                        for part in ("values", "readings"))
    initial = {key: float(value) for key, value in found["initial"].items()}
    return Counterexample(name, initial, np.array([initial[state] for state in states]), float(found["time"]),
                          values, signal.get("segments", 1), readings, text)


def _invariant(found: Mapping[str, Any]) -> Invariant:
    lo, hi = (table(found["sets"], end, len(found["variables"])) for end in ("lo", "hi"))
    return Invariant(float(found["time"]), tuple(found["variables"]), np.where(np.isnan(lo), -np.inf, lo),
                     np.where(np.isnan(hi), np.inf, hi), bool(found.get("at_rest")))


def _spec_result(found: Mapping[str, Any], states: Sequence[str], text: str) -> SpecResult:
    fields = {key: float(value) if isinstance(value, int) else value
              for key, value in found.items() if key in SpecResult.__dataclass_fields__}
    if "counterexample" in found:
        fields["counterexample"] = _counterexample(found["name"], found["counterexample"], states, text)
    if "invariant" in found:
        fields["invariant"] = _invariant(found["invariant"])
    return SpecResult(**fields)


class Result:
    """True only if every spec is verified. It keeps the networks as they were when it was made."""

    def __init__(self, run: _core.Analysed, options: Options) -> None:
        self._run: _core.Analysed | None = run
        self._options = options
        self._boxes: tuple[Boxes, Boxes] | None = None  # A training loop seldom asks for them.
        self._pickled = ("", "")  # The JSON and the text, where the run could not come along.
        text = run.json(False)
        found = json.loads(text)
        self.verdict: Verdict = found["verdict"]
        self.states: tuple[str, ...] = tuple(found["states"])
        self.specs: Mapping[str, SpecResult] = {
            spec["name"]: _spec_result(spec, self.states, text) for spec in found["specs"]}
        self.pieces: int = found["pieces"]
        self.order: int = found["order"]
        self.seconds = Seconds(**found["seconds"])

    @property
    def counterexample(self) -> Counterexample | None:
        """That of the first spec that is violated."""
        return next((spec.counterexample for spec in self.specs.values() if spec.counterexample), None)

    @property
    def samples(self) -> Boxes:
        """One box per sample time and one for the horizon, as far as the enclosure got."""
        return self._both_boxes()[0]

    @property
    def flowpipe(self) -> Boxes:
        """Boxes over time intervals that follow one another; none for a discrete plant."""
        return self._both_boxes()[1]

    def json(self) -> str:
        """What `nncsc run --json` writes."""
        return self._run.json(True) if self._run else self._pickled[0]

    def plot(self, x: str, y: str, ax: Any = None) -> Any:
        """Draws on matplotlib axes, and returns them. An axis is a state, an input, a `let` or "t"."""
        return _display.paint(self._draw(lambda run, request: run.scene(request, f"{x},{y}")), ax)

    def report(self) -> str:
        """The HTML page of `nncsc run --report`."""
        return self._draw(_core.Analysed.report)

    def __bool__(self) -> bool:
        return self.verdict == "verified"

    def __str__(self) -> str:
        return self._run.text().rstrip() if self._run else self._pickled[1]

    def __repr__(self) -> str:
        return f"<nncs.Result {', '.join(f'{name}: {spec.verdict}' for name, spec in self.specs.items())}>"

    def _repr_html_(self) -> str | None:
        return _display.inline(self.report()) if self._run else None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_pickled": (self.json(), str(self)), "_run": None}

    def _draw(self, draw: Callable[[_core.Analysed, _core.Request], str]) -> str:
        run, request = _display.at_hand(self._run), self._options.request()
        return attend(lambda: draw(run, request), request)

    @default_arithmetic
    def _both_boxes(self) -> tuple[Boxes, Boxes]:
        if self._boxes is None:
            found, size = json.loads(self.json()), len(self.states)
            samples, flowpipe = ((table(rows, "time", ends), table(rows, "lo", size), table(rows, "hi", size))
                                 for rows, ends in ((found["samples"], 1), (found["flowpipe"], 2)))
            self._boxes = Boxes(samples[0][:, 0], *samples[1:]), Boxes(*flowpipe)
        return self._boxes
