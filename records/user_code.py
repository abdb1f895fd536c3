"""Loading and calling a user's own function, named in a campaign file or on the command line."""

import hashlib
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from ..theory.base import Array
from .errors import LOG, InputError, unknown

_FOLDER: ContextVar[Path] = ContextVar("folder")


class UserCodeError(InputError):
    """A user's function cannot be loaded, raised an exception, or returned the wrong thing."""


class Quoted(str):
    """Text that came with data. It may name a function, but that function is never loaded."""


@contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """Look for users' files in `folder`, and not in the working directory."""
    token = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(token)


@dataclass(frozen=True)
class UserFunction:
    """A function, by its `reference`: module:function or file.py:function. It loads when used."""

    reference: str
    home: Path | None = None  # where a name is looked up; None for a function passed as such
    _found: list[Callable[..., Any]] = field(default_factory=list, compare=False, repr=False)
    _announced: bool = field(default=False, compare=False, repr=False)

    @classmethod
    def of(cls, given: Any) -> "UserFunction":
        if isinstance(given, UserFunction):
            return given
        if callable(given):
            return cls(_reference_to(given), None, [given])
        place, _, name = str(given).strip().rpartition(":")
        if not (isinstance(given, str) and place and name) or "\0" in given:
            raise UserCodeError(
                f"name a function as module:function or file.py:function, not {given!r}"
            )
        if isinstance(given, Quoted):
            raise UserCodeError(
                f"the record was made with your function {name}, and code is never loaded "
                "because data name it; pass the instrument with this key again"
            )
        folder = _FOLDER.get(Path.cwd())
        file = folder / (place if place.endswith(".py") else f"{place}.py")
        if place.endswith(".py") or os.path.isfile(file):  # noqa: PTH113 (never raises)
            place = os.path.realpath(file)
        return cls(f"{place}:{name}", folder)

    @property
    def by_name(self) -> bool:
        """Whether a worker can find it again from its reference."""
        return self.home is not None

    @property
    def function(self) -> Callable[..., Any]:
        if not self._found:
            if not self._announced:
                _announce([self])
            self._found.append(self._load())
        return self._found[0]

    def _load(self) -> Callable[..., Any]:
        place, _, name = self.reference.rpartition(":")
        if place.startswith("<"):
            raise UserCodeError(
                f"{name} was passed from Python, and cannot be found by name; set this key again"
            )
        assert self.home
        module = (
            _run_file(Path(place)) if place.endswith(".py") else _import_module(place, self.home)
        )
        function: Any = module
        for part in name.split("."):
            if not hasattr(function, part):
                public = [key for key, value in vars(module).items() if _defined_in(value, module)]
                raise UserCodeError(f"{place}: {unknown('function', name, public)}")
            function = getattr(function, part)
        if not callable(function):
            raise UserCodeError(f"{self.reference} is not a function")
        return function

    @property
    def name(self) -> str:
        """The reference without its folders."""
        place, _, function = self.reference.rpartition(":")
        return f"{Path(place).stem if place.endswith('.py') else place.strip('<>')}:{function}"

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        function = self.function
        with blamed(self.name):
            return function(*arguments, **options)

    def checked(self, result: Any, shape: tuple[int, ...], mask: bool = False) -> Array:
        """Return the function's result as a mask or as numbers. It must have this shape."""
        try:
            array = np.ma.filled(result, False if mask else np.nan)
        except (TypeError, ValueError):
            array = np.asarray(None)
        if array.shape != shape or array.dtype.kind not in ("b" if mask else "fiu"):
            wanted = "true and false" if mask else "numbers"
            got = f"{array.dtype} of shape {array.shape}" if array.ndim else f"{result!r:.60}"
            raise UserCodeError(f"{self.name} must return {wanted} of shape {shape}, not {got}")
        return array if mask else np.where(np.isfinite(array), array, np.nan)

    def __reduce__(self) -> tuple[Any, ...]:
        found = [] if self.by_name else self._found
        return UserFunction, (self.reference, self.home, found, bool(self._found))

    def __deepcopy__(self, memo: Any) -> "UserFunction":
        return self


def load_code(functions: Iterable[UserFunction], said: Iterable[UserFunction] = ()) -> None:
    """Load the functions before any work, and log the names of those not in `said`."""
    waiting = [function for function in functions if not function._found]
    known = {function.reference for function in said}
    _announce(function for function in waiting if function.reference not in known)
    for function in waiting:
        function._found.append(function._load())


def _announce(functions: Iterable[UserFunction]) -> None:
    for reference in dict.fromkeys(function.reference for function in functions):
        LOG.warning(
            "Running the code %s", reference if reference.isprintable() else repr(reference)
        )


def _reference_to(function: Callable[..., Any]) -> str:
    """Return module:name, with the module in <brackets> if importing that would not give it."""
    named: Any = function if hasattr(function, "__qualname__") else type(function)
    place, name = str(getattr(named, "__module__", "")), named.__qualname__
    module = sys.modules.get(place)
    importable = place != "__main__" and getattr(module, "__spec__", None)
    return (
        f"{place}:{name}"
        if importable and getattr(module, name, None) is function
        else f"<{place}>:{name}"
    )


def _defined_in(value: Any, module: ModuleType) -> bool:
    return callable(value) and getattr(value, "__module__", None) == module.__name__


def _import_module(place: str, home: Path) -> ModuleType:
    if PathFinder.find_spec(place.partition(".")[0], [str(home)]):
        _add_to_path(home)
    with blamed(f"importing {place}"):
        return import_module(place)


def _run_file(path: Path) -> ModuleType:
    """Run a file as a module, named by its contents so that an edited file is read again."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise UserCodeError(f"cannot read {path}: {error.strerror}") from error
    name = f"_user_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        _add_to_path(path.parent)
        try:
            with blamed(f"reading {path.name}"):
                exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except UserCodeError:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _add_to_path(folder: Path) -> None:
    """Let a file import its neighbours. They come last, and so hide no installed package."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


@contextmanager
def blamed(what: str) -> Iterator[None]:
    """Report an exception in the user's code by its line there, with no traceback."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename != __file__ and "importlib" not in frame.filename
        ]
        where = f" at {Path(frames[0].filename).name}, line {frames[0].lineno}" if frames else ""
        raise UserCodeError(f"{what} raised {type(error).__name__}{where}: {error}") from error


def _parse_function(given: Any) -> UserFunction:
    """cloudpickle can send this to a worker with a user's settings class, unlike a class method."""
    return UserFunction.of(given)


def _parse_stage(given: Any) -> bool | UserFunction:
    if isinstance(given, bool):
        return given
    if not (callable(given) or (isinstance(given, str) and ":" in given)):
        raise ValueError(f'must be true, false or "module:function", not {given!r}')
    return UserFunction.of(given)


def _as_text(value: bool | UserFunction) -> bool | str:
    return value if isinstance(value, bool) else value.reference


Function = Annotated[
    UserFunction,
    PlainValidator(_parse_function, json_schema_input_type=str),
    PlainSerializer(_as_text),
]
# A step of the pipeline: the built-in one, none, or the user's.
Stage = Annotated[
    bool | UserFunction,
    PlainValidator(_parse_stage, json_schema_input_type=bool | str),
    PlainSerializer(_as_text),
]
