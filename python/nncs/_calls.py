"""How the compiled part is called: with checked options, open to Ctrl-C, and in default arithmetic."""

import atexit
import functools
import math
import numbers
import os
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

from nncs import _core
from nncs.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")

MOST_THREADS = 1024
# A signal that goes to another thread does not wake the main one, so it looks this often.
POLL_SECONDS = 0.05


def default_arithmetic(function: Callable[P, T]) -> Callable[P, T]:
    """Flush-to-zero would also change a weight as NumPy widens it, and a rounding mode a parsed bound."""
    @functools.wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
        return _core.in_default_arithmetic(lambda: function(*args, **kwargs))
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


class _Running:
    """The calls under way. One that outlived the interpreter would crash the process as it exits."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._changed = threading.Condition()
        self._requests: list[_core.Request] = []
        self.closed = False

    def run(self, work: Callable[[], T], request: _core.Request) -> T:
        with self._changed:
            while self.closed and threading.current_thread() is not threading.main_thread():
                self._changed.wait()
            self._requests.append(request)
        try:
            return work()
        finally:
            with self._changed:
                self._requests.remove(request)
                self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self.closed = True
            for request in self._requests:
                request.interrupt()
            self._changed.wait_for(lambda: not self._requests)


_running = _Running()
atexit.register(_running.close)
os.register_at_fork(after_in_child=_running.forget)


def attend(work: Callable[[], T], request: _core.Request | None = None) -> T:
    """Runs `work`. The main thread hands it to another and waits, so that it can take signals.

    If a handler raises, the request is interrupted and the work is left to wind down by itself, as reading
    and compiling do not stop halfway.
    """
    stop = request or Options(1).request()
    if threading.current_thread() is not threading.main_thread() or _running.closed:
        return _running.run(work, stop)
    outcomes: queue.SimpleQueue[tuple[T] | BaseException] = queue.SimpleQueue()

    def serve() -> None:
        try:
            outcomes.put((_running.run(work, stop),))
        except BaseException as error:
            outcomes.put(error)

    outcome = None
    try:
        threading.Thread(target=serve, name="nncs", daemon=True).start()
        while outcome is None:
            try:
                outcome = outcomes.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
    except BaseException:
        stop.interrupt()
        raise
    if isinstance(outcome, BaseException):
        raise outcome.with_traceback(None)
    return outcome[0]
