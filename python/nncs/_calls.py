"""How the compiled part is called: with checked options, and in default arithmetic."""

import functools
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

from nncs import _core
from nncs.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")

MOST_THREADS = 1024


def default_arithmetic(function: Callable[P, T]) -> Callable[P, T]:
    """Flush-to-zero would also change a weight as NumPy widens it, and a rounding mode a parsed bound."""
    @functools.wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
        with _core.DefaultArithmetic():
            return function(*args, **kwargs)
    return guarded


def whole(name: str, value: object, least: int, most: int = 2**31 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def between(name: str, value: object, lo: float, hi: float, meaning: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not lo < float(value) < hi:
        raise InputError(f"{name} must be {meaning}, not {value!r}")
    return float(value)


@dataclass(frozen=True)
class Options:
    threads: int
    timeout: float | None = None
    order: int | None = None
    full: bool = False
    split: bool = True
    gap: float | None = None

    def request(self) -> _core.Request:
        timeout, order = self.timeout, self.order
        return _core.Request(
            whole("threads", self.threads, 1, MOST_THREADS),
            None if timeout in (None, math.inf) else between("timeout", timeout, 0, math.inf, "positive"),
            None if order is None else whole("order", order, 1, _core.MAX_ORDER),
            bool(self.full), bool(self.split), self.gap)
