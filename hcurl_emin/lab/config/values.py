"""A setting's value, checked against its annotation and converted to it."""

import typing
from collections.abc import Mapping, Sequence
from enum import EnumType
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal

from hcurl_emin.lab.config.keys import nested
from hcurl_emin.validation import SettingError

_TEXT = (str, Path)
_SEQUENCES = (list, tuple, Sequence)
_MAPPINGS = (dict, Mapping)


class Word(str):
    """A word of the command line, such as 1.10, that is text or a number as its setting wants."""

    meaning: bool | int | float


class LikelyText:
    """The type of an argument without annotation whose default is text. It takes any value."""


def typed(key: str, value: Any, hint: Any) -> Any:
    """Convert a value to the type `hint`, or raise a SettingError that says what it may be."""
    try:
        return _converted(value, hint)
    except TypeError:
        shown = value.meaning if isinstance(value, Word) else value
        raise SettingError(
            f"{key}={shown!r} is not possible. It must be {_described(hint)}."
        ) from None


def alternatives(hint: Any) -> tuple[Any, ...]:
    """List the members of a union, or else the one type."""
    is_union = typing.get_origin(hint) in (UnionType, typing.Union)
    return typing.get_args(hint) if is_union else (hint,)


def files_in(value: Any, hint: Any) -> list[str]:
    """List the files that a value names, if its annotation has `Path` in it."""
    if not value or not _names_files(hint):
        return []
    values = value.values() if isinstance(value, dict) else value
    return [str(path) for path in (values if isinstance(value, list | tuple | dict) else [value])]


def _names_files(hint: Any) -> bool:
    return hint is Path or any(map(_names_files, typing.get_args(hint)))


def _kind(hint: Any) -> Any:
    return typing.get_origin(hint) or hint


def _converted(value: Any, hint: Any) -> Any:
    kind, parts, options = _kind(hint), typing.get_args(hint), alternatives(hint)
    if len(options) > 1:
        text_last = isinstance(value, Word | float)
        for option in sorted(options, key=lambda option: text_last and option in _TEXT):
            try:
                return _converted(value, option)
            except TypeError:
                continue
        raise TypeError
    if isinstance(value, Word):
        value = str(value) if hint in (*_TEXT, LikelyText) or value in parts else value.meaning
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if kind is Literal:
        if value in parts:
            return parts[parts.index(value)]
    elif isinstance(hint, EnumType):
        members: Mapping[str, Any] = hint.__members__
        if value in [*members, *members.values()]:
            return members.get(value, value)
    elif kind in _SEQUENCES:
        if isinstance(value, list | tuple):
            fixed = kind is tuple and parts and parts[-1] is not ...
            hints = parts if fixed else [parts[0] if parts else Any] * len(value)
            if len(hints) == len(value):
                return (tuple if kind is tuple else list)(map(_converted, value, hints))
    elif kind in _MAPPINGS:
        if isinstance(value, Mapping):
            return _entries(value, parts[1] if parts else Any)
    elif hint in _TEXT:  # a region may be named 3
        if isinstance(value, _TEXT) or is_number:
            return hint(str(value))
    elif hint in (int, float):
        if is_number and (hint is float or float(value).is_integer()):
            return hint(value)
    elif hint in (bool, NoneType):
        if isinstance(value, hint):
            return value
    else:
        return _converted(value, type(value)) if type(value) in (list, dict) else value
    raise TypeError


def _entries(entries: Mapping[Any, Any], hint: Any) -> dict[str, Any]:
    """Dots lead further down where an entry can be a dictionary, and are else part of its name."""
    if any(_kind(option) in (*_MAPPINGS, Any) for option in alternatives(hint)):
        entries = nested(entries)
    return {
        ".".join(name) if isinstance(name, tuple) else str(name): _converted(each, hint)
        for name, each in entries.items()
    }


def _described(hint: Any) -> str:
    kind, parts, options = _kind(hint), typing.get_args(hint), alternatives(hint)
    if len(options) > 1:
        return ", or ".join(_described(option) for option in options if option is not NoneType)
    if kind is Literal or isinstance(hint, EnumType):
        return "one of: " + ", ".join(map(str, parts or hint.__members__))
    if kind is tuple and parts and parts[-1] is not ...:
        return f"a list of {len(parts)} items: {', '.join(map(_described, parts))}"
    if kind in _SEQUENCES:
        return "a list" + (f", each item {_described(parts[0])}" if parts else "")
    if kind in _MAPPINGS:
        return "{name: value}" + (f", each value {_described(parts[1])}" if parts else "")
    words = {int: "a whole number", float: "a number", bool: "true or false", Path: "a path"}
    return words.get(hint, "text" if hint is str else "anything")
