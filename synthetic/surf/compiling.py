"""How the scheme is compiled, and kept for the next time."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_COMPILED_FILES = ("compiling.py", "pressure.py", "scheme.py", "state.py")
# Nothing is allocated, so arrays need no reference counts. These fast-math flags keep NaN as NaN.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


class _Unaliased(compiler.Compiler):
    """Promises LLVM that arrays do not overlap, so that loops need not test it."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def piece(function: Function) -> Function:
    """A part of the scheme, which only compiled code can call.

    Whatever it changes, it must reach through one argument only.
    """
    # A call would copy the whole state's description, which takes as long as a short loop.
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(pipeline_class=_Unaliased, **options)(function))


def entry(function: Function) -> Function:
    """What Python calls. It is cached with all its pieces, wherever numba finds room."""
    # numba notices edits to the function's own file only, so the name stands for the others.
    sources = b"".join(Path(__file__).with_name(name).read_bytes() for name in _COMPILED_FILES)
    function.__qualname__ += "_" + hashlib.sha256(sources).hexdigest()[:12]
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
