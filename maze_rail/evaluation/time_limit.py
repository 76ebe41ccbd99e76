"""Ending an episode that hangs."""

import faulthandler
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from maze_rail.workers import in_worker

_GRACE = 5.0  # seconds


class Overtime(BaseException):
    """Not an `Exception`, so that a coordinator's own `except` lets it through."""


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise `Overtime` after so long. Compiled code does not hear that, so a worker then exits.

    Only the main thread can be interrupted, and on Windows only a worker can be ended.
    """
    if seconds is None:
        yield
        return

    def interrupt(*_: object) -> None:
        raise Overtime(f"it took over {seconds:g} s. To allow more, raise timeout=")

    is_worker = in_worker()
    has_alarm = hasattr(signal, "SIGALRM") and threading.current_thread() is threading.main_thread()
    if is_worker:
        faulthandler.dump_traceback_later(seconds + _GRACE, exit=True, file=sys.__stderr__ or 2)
    if has_alarm:
        before = signal.signal(signal.SIGALRM, interrupt)
        signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        if has_alarm:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, before)
        if is_worker:
            faulthandler.cancel_dump_traceback_later()
