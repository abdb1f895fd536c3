"""Settings for the command's own process, which its forked workers inherit.

A notebook or a user's program is never changed in these ways.
"""

import atexit
import ctypes
import gc
import platform
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS = 200_000  # between collections; Python's default spends a fifth of a run on them
_MALLOPT = {-1: 2**27, -3: 2**25}  # glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, in bytes
_commanding = threading.Event()


def tune() -> None:
    """Collect garbage seldom, and keep freed arrays' memory for the next ones."""
    gc.set_threshold(_OBJECTS)
    atexit.register(gc.freeze)  # or the last collection takes half a second
    if platform.libc_ver()[0] == "glibc":
        for option, value in _MALLOPT.items():
            ctypes.CDLL(None).mallopt(option, value)


@contextmanager
def as_the_command() -> Iterator[None]:
    before = gc.get_threshold()
    tune()
    _commanding.set()
    try:
        yield
    finally:
        _commanding.clear()
        gc.set_threshold(*before)


def may_fork() -> bool:
    """A fork copies other threads' locks and a program's open files, and is unsafe on macOS."""
    return _commanding.is_set() and sys.platform == "linux" and threading.active_count() == 1
