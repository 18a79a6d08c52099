"""A limit on the CPU time of a symbolic step, without POSIX signals."""

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from epicheck.errors import TooHard

DEFAULT_SECONDS = 10.0


@contextmanager
def time_limit(seconds: float, step: str) -> Iterator[None]:
    """Raise TooHard once the body has used this much CPU time; a busy machine gives the same answers."""

    # Not an Exception, which SymPy may swallow; a class for each use, so that limits can nest.
    class Expired(BaseException):
        pass

    thread = ctypes.c_ulong(threading.get_ident())
    deadline = time.process_time() + seconds
    finished, turn = threading.Event(), threading.Lock()

    def watch() -> None:
        while not finished.wait(0.05):
            with turn:
                if time.process_time() > deadline and not finished.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Expired))
                    return

    threading.Thread(target=watch, daemon=True).start()
    try:
        try:
            yield
        finally:
            with turn:
                finished.set()
    except Expired:
        raise TooHard(f"{step} did not finish within {seconds:g} s") from None
