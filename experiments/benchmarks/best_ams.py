"""The search for AMS's fastest setting."""

from contextlib import suppress
from functools import partial
from itertools import product
from math import inf
from time import process_time
from typing import Any

import numpy as np

from benchmarks.measuring import MAXITER, RTOL, Build, Row, measure, rank
from hcurl_emin.peers.ams import HypreAms
from hcurl_emin.problems.problem import Problem

Setting = dict[str, Any]

# Those that most often win come first, so that the others can be cut short.
SETTINGS: list[Setting] = [
    {"cycle_type": cycle, "aggressive_levels": levels}
    for levels, cycle in product((1, 0), (13, 14, 1))
]


class TooSlow(Exception):
    """A trial has taken longer than one that converged."""


def ams(problem: Problem, setting: Setting) -> Build:
    """AMS at this setting."""
    return partial(HypreAms, problem.A, problem.D, coordinates=problem.coordinates, **setting)


def described(setting: Setting) -> str:
    """Such as "13 aggressive presb"."""
    aggressive = " aggressive" * setting["aggressive_levels"]
    return f"{setting['cycle_type']}{aggressive} {setting.get('complex_krylov', '')}".strip()


def fastest_setting(problem: Problem) -> Setting:
    """The fastest of six settings on this real problem, by one trial of each."""
    best, least = SETTINGS[0], inf
    for setting in SETTINGS:
        solver = HypreAms(problem.A, problem.D, coordinates=problem.coordinates, **setting)
        start = process_time() - solver.hypre_cpu_seconds
        stop = partial(_stop_after, start + least)
        with suppress(TooSlow):
            outcome = solver.run(problem.b, rtol=RTOL, maxiter=MAXITER, callback=stop)
            seconds = process_time() - start
            if outcome.status == "converged" and seconds < least:
                best, least = setting, seconds
    return best


def run_at_best(problem: Problem, setting: Setting) -> tuple[Row, Setting]:
    """A run and its setting. On a complex system, that of the fastest Krylov method."""
    if not np.iscomplexobj(problem.A):
        return measure(ams(problem, setting), problem.b), setting
    runs, limit = [], MAXITER
    # All take two cycles an iteration, so a method that needs many more cannot win.
    for krylov, allowance in {"gmres": 1.0, "cocg": 1.3, "presb": 1.0}.items():
        tried = setting | {"complex_krylov": krylov}
        run = measure(ams(problem, tried), problem.b, maxiter=int(allowance * limit))
        runs.append((run, tried))
        if run["converged"]:
            limit = min(limit, run["iterations"])
    return min(runs, key=lambda pair: rank(pair[0]))


def _stop_after(deadline: float, _: np.ndarray) -> None:
    if process_time() > deadline:
        raise TooSlow
