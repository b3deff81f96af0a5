"""A problem or a solver as the config names it: a function, whose signature is its schema."""

import inspect
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from importlib import import_module
from numbers import Integral, Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal

from hcurl_emin.validation import SettingError


class UnknownKey(SettingError):
    def __init__(self, key: str, known: Iterable[str], owner: str = "") -> None:
        known = list(known)
        guess = "".join(f" Did you mean {near}?" for near in get_close_matches(key, known, 1))
        super().__init__(
            f"{key} is not a key{owner}.{guess} Choose from: {', '.join(known) or 'none'}."
        )


@dataclass(frozen=True)
class Component:
    group: str
    name: str
    function: Callable[..., Any]
    arguments: dict[str, Any]  # every setting that it takes, checked, with defaults filled in
    inputs: dict[str, list[str]]  # arguments that come from the problem
    paths: list[str]  # the user's files among the arguments

    @property
    def source(self) -> Path | None:
        file = getattr(inspect.getmodule(_unwrapped(self.function)), "__file__", None)
        return Path(file) if file else None


def component(
    group: str, name: str, config: Mapping[str, Any], shared: Mapping[str, Any]
) -> Component:
    """`shared` holds the top-level keys that are this group's, None where they are not set."""
    given = dict(config)
    module, _, attribute = given.pop("_target_").rpartition(".")
    function, inputs = getattr(import_module(module), attribute), given.pop("inputs", None) or {}
    target = _unwrapped(function)
    hints = typing.get_type_hints(target.__init__ if inspect.isclass(target) else target)
    defaults = {
        key: parameter.default
        for key, parameter in inspect.signature(function).parameters.items()
        # An argument that may be anything is a matrix, which no config can hold.
        if parameter.default is not parameter.empty
        and hints.get(key) is not Any
        and key not in inputs
    }
    for key in given.keys() - defaults.keys():
        known = [key if key in shared else f"{group}.{key}" for key in defaults]
        raise UnknownKey(f"{group}.{key}", known, f" of {group}={name}")
    given |= {key: value for key, value in shared.items() if value is not None and key in defaults}
    arguments = defaults | {
        key: _typed(key if key in shared else f"{group}.{key}", value, hints.get(key, Any))
        for key, value in given.items()
    }
    files = [value for key, value in arguments.items() if value and _names_files(hints.get(key))]
    paths = [
        str(path) for value in files for path in (value if isinstance(value, list) else [value])
    ]
    sources = {
        key: [value] if isinstance(value, str) else list(value or [])
        for key, value in inputs.items()
    }
    return Component(group, name, function, arguments, sources, paths)


def _unwrapped(function: Any) -> Any:
    return _unwrapped(function.func) if isinstance(function, partial) else function


def _names_files(hint: Any) -> bool:
    return hint is Path or any(map(_names_files, typing.get_args(hint)))


def _typed(key: str, value: Any, hint: Any) -> Any:
    try:
        return _converted(value, hint)
    except TypeError:
        raise SettingError(
            f"{key}={value!r} is not possible. It must be {_described(hint)}."
        ) from None


def _converted(value: Any, hint: Any) -> Any:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin in (UnionType, typing.Union):
        for part in parts:
            try:
                return _converted(value, part)
            except TypeError:
                continue
    elif origin is Literal:
        if value in parts:
            return parts[parts.index(value)]
    elif origin is list:
        if isinstance(value, list | tuple):
            return [_converted(each, parts[0]) for each in value]
    elif origin is dict:
        if isinstance(value, Mapping):
            return {str(name): _converted(each, parts[1]) for name, each in value.items()}
    elif hint in (str, Path):  # a region may be named 3
        if isinstance(value, str | Path | Integral) and not isinstance(value, bool):
            return hint(str(value))
    elif hint in (int, float):
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if is_number and (hint is float or float(value).is_integer()):
            return hint(value)
    elif hint not in (bool, NoneType) or isinstance(value, hint):
        return value
    raise TypeError


def _described(hint: Any) -> str:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is Literal:
        return "one of: " + ", ".join(map(str, parts))
    if origin is list:
        return f"a list, each item {_described(parts[0])}"
    if origin is dict:
        return f"{{name: value}}, each value {_described(parts[1])}"
    if parts:
        return ", or ".join(_described(part) for part in parts if part is not NoneType)
    words = {int: "a whole number", float: "a number", bool: "true or false", Path: "a path"}
    return words.get(hint, "text")
