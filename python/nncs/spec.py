"""A spec, and the four questions that can be asked of it."""

import contextlib
import decimal
import math
import numbers
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from nncs import _core
from nncs._attend import attend
from nncs._calls import Options, between, default_arithmetic, whole
from nncs.errors import InputError, SpecWarning
from nncs.limits import Limit
from nncs.maps import Map
from nncs.networks import Network, path_bytes, supply
from nncs.results import Counterexample, Result
from nncs.simulations import Simulation

Path = str | os.PathLike[str]
# From `warnings.warn`, past a question and its decorator, to the caller.
CALLER = 4


def _expression(name: str, value: Any) -> str:
    """A constant's value as a spec would write it. A float stands for its shortest decimal."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str):
        return value
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(_expression(name, entry) for entry in value)}]"
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, (float, decimal.Decimal)) and math.isfinite(value):
        return str(value)
    raise InputError(f"set: {name!r} must be a finite number, an array of those or an expression in a "
                     f"string, not {value!r}")


class Spec:
    """A parsed spec, from `compile` or `load`. Any number of threads may use it at once.

    In each question, an entry of `networks` replaces the network of that name for that call. `timeout` is in
    seconds, after which what is undecided is unknown. `threads` is one per processor by default. `order`,
    `full` and `split` are `--order`, `--full` and the opposite of `--no-split`.
    """

    def __init__(self, path: bytes, text: bytes | None, constants: list[tuple[str, str]],
                 folders: list[bytes]) -> None:
        self._session = attend(lambda: _core.open(path, text, constants, folders))
        base = b""
        with contextlib.suppress(OSError):
            base = os.getcwdb()
        self._arguments = (os.path.join(base, path), self._session.source(), constants,
                           [os.path.join(base, folder) for folder in folders])
        self._threads = _core.available_threads()
        self._warned = ""
        self.path = os.fsdecode(path)
        self.networks: tuple[str, ...] = tuple(self._session.networks())

    @default_arithmetic
    def verify(self, networks: Mapping[str, Network] | None = None, *, timeout: float | None = None,
               threads: int | None = None, order: int | None = None, full: bool = False,
               split: bool = True) -> Result:
        """Decides each spec, as `nncsc run` does."""
        options = Options(self._threads if threads is None else threads, timeout, order, full, split)
        request = self._request(options, networks)
        notes, run = attend(lambda: self._session.verify(request), request)
        self._warn(notes)
        return Result(run, options)

    @default_arithmetic
    def map(self, networks: Mapping[str, Network] | None = None, *, gap: float = 0.01,
            timeout: float | None = None, threads: int | None = None, order: int | None = None,
            full: bool = False, split: bool = True) -> Map:
        """Divides the starts until at most the share `gap` of them is undecided, as `nncsc map` does."""
        options = Options(self._threads if threads is None else threads, timeout, order, full, split,
                          between("gap", gap, 0, 1, "a share between 0 and 1"))
        request = self._request(options, networks)
        notes, mapped = attend(lambda: self._session.map(request), request)
        self._warn(notes)
        return Map(mapped)

    @default_arithmetic
    def limit(self, of: str, from_: float, to: float, networks: Mapping[str, Network] | None = None, *,
              gap: float = 0.05, timeout: float | None = None, threads: int | None = None,
              order: int | None = None, full: bool = False, split: bool = True) -> Limit:
        """Searches the constant `of` for where the verdict turns, as `nncsc limit` does."""
        start = between("from_", from_, -math.inf, math.inf, "a finite number")
        end = between("to", to, -math.inf, math.inf, "a finite number")
        if start == end or math.isinf(end - start):
            raise InputError(f"there is no range to search from {start} to {end}")
        options = Options(self._threads if threads is None else threads, timeout, order, full, split,
                          between("gap", gap, 0, 1, "a share between 0 and 1"))
        request = self._request(options, networks)
        notes, document, text, good, bad = attend(
            lambda: self._session.limit(request, of, start, end), request)
        self._warn(notes)
        return Limit(document, text, None if good is None else Result(good, options),
                     None if bad is None else Result(bad, options))

    @default_arithmetic
    def simulate(self, networks: Mapping[str, Network] | None = None, *, count: int = 10, seed: int = 0,
                 rows_between: int | None = None, replay: Counterexample | None = None) -> Simulation:
        """Simulates the centre of the starts, some corners and then random ones, as `nncsc simulate` does.

        With `replay` it simulates that start and those disturbances instead, under the networks given now.
        """
        count, seed = whole("count", count, 1), whole("seed", seed, 0, 2**64 - 1)
        rows = None if rows_between is None else whole("rows_between", rows_between, 0)
        if replay is not None and not isinstance(replay, Counterexample):
            raise InputError("replay takes a counterexample, such as result.counterexample")
        result, name = ("", "") if replay is None else (replay._result, replay.spec)
        request = self._request(Options(1), networks)
        notes, header, states, data = attend(
            lambda: self._session.simulate(request, count, seed, rows, result, name), request)
        self._warn(notes)
        return Simulation(header, states, data, count if replay is None else 1)

    def __repr__(self) -> str:
        return f"<nncs.Spec {self.path}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Spec, self._arguments

    def _request(self, options: Options, networks: Mapping[str, Network] | None) -> _core.Request:
        request = options.request()
        if networks is not None:
            supply(self._session, request, networks)
        return request

    def _warn(self, notes: str) -> None:
        if notes and notes != self._warned:
            warnings.warn(notes.rstrip(), SpecWarning, stacklevel=CALLER)
            self._warned = notes


@default_arithmetic
def _open(path: Path, text: bytes | None, constants: Mapping[str, Any] | None,
          network_paths: Path | Sequence[Path]) -> Spec:
    folders = [network_paths] if isinstance(network_paths, (str, os.PathLike)) else network_paths
    return Spec(path_bytes(path), text,
                [(str(name), _expression(name, value)) for name, value in (constants or {}).items()],
                [path_bytes(folder) for folder in folders])


def compile(text: str | bytes, *, set: Mapping[str, Any] | None = None,
            network_paths: Path | Sequence[Path] = (), path: Path = "<spec>") -> Spec:
    """Parses a spec, and raises an `InputError` for every error in it that does not depend on a network.

    `set` replaces constants. `path` names the spec in messages; imports and networks are looked for beside
    it, and networks then in `network_paths`.
    """
    if not isinstance(text, (str, bytes)):
        raise InputError(f"compile takes the text of a spec, not a {type(text).__name__}; load takes a path")
    return _open(path, text.encode(errors="replace") if isinstance(text, str) else text, set, network_paths)


def load(path: Path, *, set: Mapping[str, Any] | None = None,
         network_paths: Path | Sequence[Path] = ()) -> Spec:
    """As `compile`, for a file."""
    return _open(path, None, set, network_paths)
