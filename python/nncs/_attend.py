"""Runs the compiled part so that Ctrl-C gets through, and so that no call outlives the interpreter."""

import atexit
import os
import queue
import threading
from collections.abc import Callable
from typing import TypeVar

from nncs import _core
from nncs._calls import Options

T = TypeVar("T")

# A signal that goes to another thread does not wake the main one, so it looks this often.
POLL_SECONDS = 0.05
# A new thread costs as much as a small proof, so the helper waits this long for the next call.
IDLE_SECONDS = 2


class _Attendant:
    def __init__(self) -> None:
        self.start_over()

    def start_over(self) -> None:
        """A forked child has none of the parent's threads."""
        self._changed = threading.Condition()
        self._requests: list[_core.Request] = []
        self._idle: list[queue.SimpleQueue[Callable[[], object]]] = []  # The inboxes of helpers that wait.
        self._closed = False

    def close(self) -> None:
        """A call that went on while the libraries are torn down would crash the process as it exits."""
        with self._changed:
            self._closed = True
            for request in self._requests:
                request.interrupt()
            self._changed.wait_for(lambda: not self._requests)

    def attend(self, work: Callable[[], T], request: _core.Request | None = None) -> T:
        """Runs `work`. The main thread hands it to a helper and waits, so that it can take signals.

        If a handler raises, the request is interrupted and the work is left to wind down by itself, as
        reading and compiling do not stop halfway.
        """
        stop = request or Options(1).request()
        if threading.current_thread() is not threading.main_thread() or self._closed:
            return self._run(work, stop)
        outcomes: queue.SimpleQueue[tuple[T] | BaseException] = queue.SimpleQueue()
        with self._changed:
            is_new = not self._idle
            inbox = queue.SimpleQueue() if is_new else self._idle.pop()

        def job() -> None:
            outcome: tuple[T] | BaseException
            try:
                outcome = (self._run(work, stop),)
            except BaseException as error:
                outcome = error
            with self._changed:
                self._idle.append(inbox)
            outcomes.put(outcome)

        try:
            inbox.put(job)
            if is_new:
                threading.Thread(target=self._serve, args=[inbox], name="nncs", daemon=True).start()
            outcome = _wait_for(outcomes)
        except BaseException:
            stop.interrupt()
            raise
        if isinstance(outcome, BaseException):
            raise outcome.with_traceback(None)
        return outcome[0]

    def _serve(self, inbox: queue.SimpleQueue[Callable[[], object]]) -> None:
        while True:
            try:
                inbox.get(timeout=IDLE_SECONDS)()
            except queue.Empty:
                with self._changed:
                    if inbox in self._idle:
                        return self._idle.remove(inbox)

    def _run(self, work: Callable[[], T], request: _core.Request) -> T:
        with self._changed:
            while self._closed and threading.current_thread() is not threading.main_thread():
                self._changed.wait()
            self._requests.append(request)
        try:
            return work()
        finally:
            with self._changed:
                self._requests.remove(request)
                self._changed.notify_all()


def _wait_for(outcomes: queue.SimpleQueue[T]) -> T:
    while True:
        try:
            return outcomes.get(timeout=POLL_SECONDS)
        except queue.Empty:
            continue


_attendant = _Attendant()
attend = _attendant.attend
atexit.register(_attendant.close)
os.register_at_fork(after_in_child=_attendant.start_over)
