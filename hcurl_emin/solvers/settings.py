"""Checking settings, and turning those that all multigrid solvers share into components."""

from collections.abc import Mapping
from math import inf
from numbers import Integral, Real
from typing import Any, Literal

from hcurl_emin.algebra.threads import default_threads
from hcurl_emin.multigrid.hiptmair import SplitHiptmair, SymmetricHiptmair

SmootherName = Literal["symmetric", "split"]
CycleName = Literal["V", "W"]

MAX_LEVELS = 20
MAX_COARSE = 500


def choose(name: str, value: str, choices: Mapping[str, Any]) -> Any:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name}={value!r} is not known. Choose from: {', '.join(choices)}.")
    return choices[value]


def whole_number(name: str, value: Any, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def number(name: str, value: Any, below: float = inf) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < below:
        limit = "" if below == inf else f" and below {below:g}"
        raise ValueError(f"{name} must be a finite number, 0 or more{limit}, not {value!r}.")
    return float(value)


def thread_count(threads: int | None) -> int:
    return default_threads() if threads is None else whole_number("threads", threads, 1)


def cycling(
    smoother: SmootherName, sweeps: int, cycle: CycleName, max_levels: int, max_coarse: int
) -> dict[str, Any]:
    """The fields of a `Method` that describe its cycle."""
    smoothers = {"symmetric": SymmetricHiptmair, "split": SplitHiptmair}
    return {
        "smoother": choose("smoother", smoother, smoothers)(whole_number("sweeps", sweeps, 1)),
        "visits": choose("cycle", cycle, {"V": 1, "W": 2}),
        "max_levels": whole_number("max_levels", max_levels, 1),
        "max_coarse": whole_number("max_coarse", max_coarse, 1),
    }
