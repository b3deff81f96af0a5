"""Short digests of the code and the files that a run's result depends on."""

import hashlib
import inspect
import json
import re
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, cached_property, partial
from numbers import Number
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np
from scipy.sparse import issparse

from hcurl_emin.lab.config.resources import PACKAGE
from hcurl_emin.lab.config.targets import is_factory, unwrapped

_LIBRARIES = [PACKAGE, *(Path(sysconfig.get_path(k)).resolve() for k in ("stdlib", "purelib"))]


def digest(*parts: Any) -> str:
    """Digest anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str:
    """Digest a file's content."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:  # reading it will say why
        return ""


def decides_a_row(path: Path) -> bool:
    """Say whether a file of the package can change a run, and does not only show or steer runs."""
    top, *rest = path.relative_to(PACKAGE).parts
    return rest[0] in ("config", "run") if top == "lab" else top not in ("analysis", "adapters")


@cache
def package_digest() -> str:
    """Digest the part of the package that decides a row."""
    return digest(*map(file_digest, filter(decides_a_row, sorted(PACKAGE.rglob("*.py")))))


@cache
def analysis_digest() -> str:
    """Digest the code behind the figures of `analysis=true`."""
    return digest(*map(file_digest, sorted((PACKAGE / "analysis").rglob("*.py"))))


def code_digest(target: Any) -> str:
    """Digest a user's class or function, and all of the user's code that it calls.

    It covers the code as loaded, since a notebook has no file, and a file may have been edited
    since its import. It also covers the files of the user's modules, but not that of the main
    script, whose plots may change. Of an object, it covers the class.
    """
    target = target if is_factory(target) else type(target)
    file = _file_of(getattr(unwrapped(target), "__module__", ""))
    if file and file.is_relative_to(PACKAGE):
        return ""
    return digest(file and file_digest(file), *_Walk().of(target, False))


def value_digest(value: Any) -> str:
    """Digest a value that no column can show in full, such as an array or a function."""
    shown = "" if is_factory(value) else re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
    return digest(shown, *_Walk().of(value, True))


def state_digest(attributes: dict[str, Any]) -> str:
    """Digest an object's attributes, but for lists and the like, in which it may keep notes."""
    return digest(*_Walk().of(tuple(sorted(attributes.items())), False))


def _file_of(module: str) -> Path | None:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file).resolve() if file and module != "__main__" else None


def _is_library(module: str) -> bool:
    if file := _file_of(module):
        installed = "site-packages" in file.parts
        return installed or any(file.is_relative_to(folder) for folder in _LIBRARIES)
    # What `exec` defines claims to be a builtin.
    return module.partition(".")[0] in sys.stdlib_module_names - {"builtins", "__main__"}


class _Walk:
    """Everything that can be reached from an object, as text that is the same in any process."""

    def __init__(self) -> None:
        self._seen: dict[int, Any] = {}

    def of(self, value: Any, containers: bool) -> Iterator[str]:
        """`containers` says whether lists and dictionaries count, though they can change."""
        if value is None or isinstance(value, str | bytes | Number | Path):
            yield repr(value)
        elif isinstance(value, tuple) or (containers and isinstance(value, list)):
            yield f"({len(value)})"
            for each in value:
                yield from self.of(each, containers)
        elif isinstance(value, frozenset) or (containers and isinstance(value, set)):
            yield from sorted(digest(*_Walk().of(each, containers)) for each in value)
        elif isinstance(value, np.ndarray) and value.dtype != object:
            yield f"{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        elif issparse(value):
            entries = value.tocoo()
            yield from self.of((value.shape, entries.coords, entries.data), containers)
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            yield from self.of(self._parts(value, containers), containers)

    def _parts(self, value: Any, containers: bool) -> tuple[Any, ...]:
        if isinstance(value, dict):
            return tuple(value.items()) if containers else ()
        if isinstance(value, partial):
            return value.func, value.args, tuple(value.keywords.items())
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names
        if isinstance(value, property | cached_property):
            return (value.fget if isinstance(value, property) else value.func,)
        if inspect.ismethod(value):
            return value.__func__, value.__self__
        if inspect.ismodule(value):
            if _is_library(value.__name__):
                return (value.__name__,)
            return self._file(value.__name__), *_public(value)
        if not is_factory(value) or isinstance(value, staticmethod | classmethod):
            own = not _is_library(type(value).__module__) or hasattr(value, "__dataclass_fields__")
            state = _public(value) if own else ()
            inner = (getattr(value, name, None) for name in ("__name__", "__wrapped__"))
            return type(value), *inner, *state
        module = getattr(value, "__module__", None) or "builtins"
        if _is_library(module):
            return module, getattr(value, "__qualname__", "")
        if inspect.isclass(value):
            return self._file(module), value.__bases__, *_public(value)
        # Where there is no file to digest, the lists and dictionaries that the code reads count.
        reads = digest(*self.of(_reads(value), _file_of(module) is None))
        return self._file(module), reads

    def _file(self, module: str) -> str | None:
        file = _file_of(module)
        return file_digest(file) if file else None


def _public(holder: Any) -> list[tuple[str, Any]]:
    """Its attributes, less those that Python adds."""
    attributes = getattr(holder, "__dict__", {}).items()
    return [(k, v) for k, v in attributes if not k.startswith("__") or inspect.isfunction(v)]


def _reads(function: Any) -> tuple[Any, ...]:
    """A function's code, and the defaults, enclosed variables and globals that it reads."""
    function = inspect.unwrap(function)
    if not inspect.isfunction(function):
        return ()
    names = sorted(_names_in(function.__code__) & function.__globals__.keys())
    enclosed = []
    for cell in function.__closure__ or ():
        try:
            enclosed.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            continue
    defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
    return function.__code__, defaults, *enclosed, *(function.__globals__[k] for k in names)


def _names_in(code: CodeType) -> set[str]:
    inner = [each for each in code.co_consts if isinstance(each, CodeType)]
    return set(code.co_names).union(*map(_names_in, inner))
