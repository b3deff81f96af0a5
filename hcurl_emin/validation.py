"""Checks of single settings, whose messages name the setting and what it may be."""

from collections.abc import Mapping
from math import inf
from numbers import Integral, Real
from typing import Any


class SettingError(ValueError):
    """A setting that is not known, or a value that it cannot have."""


def choose(name: str, value: str, choices: Mapping[str, Any]) -> Any:
    if not isinstance(value, str) or value not in choices:
        raise SettingError(f"{name}={value!r} is not known. Choose from: {', '.join(choices)}.")
    return choices[value]


def whole_number(name: str, value: Any, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise SettingError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def number(name: str, value: Any, below: float = inf) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < below:
        limit = "" if below == inf else f" and below {below:g}"
        raise SettingError(f"{name} must be a finite number, 0 or more{limit}, not {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < inf:
        raise SettingError(f"{name} must be a finite number above 0, not {value!r}.")
    return float(value)
