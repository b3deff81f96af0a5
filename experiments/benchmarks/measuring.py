"""The time and the peak memory of one setup and solve."""

import ctypes
import gc
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from time import perf_counter, process_time
from typing import Any, TypeVar

import numpy as np
from numba.core.event import install_timer

from hcurl_emin import emin_solver
from hcurl_emin.lab.run import meters
from hcurl_emin.multigrid.solver import Solver
from hcurl_emin.problems.problem import Problem

Result = TypeVar("Result")
Build = Callable[[], Solver]
Row = dict[str, Any]

RTOL = 1e-8
MAXITER = 400


def timed(work: Callable[[], Result], wall: bool = False) -> tuple[Result, float, float]:
    """The result, its CPU or wall seconds, and the MB by which it raised the peak memory.

    If kernels had to be compiled or loaded, the work is done again.
    """
    import_module("pyamg")  # the solvers import it on first use
    clock = perf_counter if wall else process_time
    gc.collect()
    with suppress(OSError, AttributeError):  # memory that glibc kept would hide this work's
        ctypes.CDLL("libc.so.6").malloc_trim(0)
    meters.reset_peak_memory()
    before = meters.peak_memory_mb() or np.nan
    compiling: list[float] = []
    with install_timer("numba:compiler_lock", compiling.append):
        start = clock()
        result = work()
        seconds = clock() - start
    if compiling:
        del result
        return timed(work, wall)
    return result, seconds, (meters.peak_memory_mb() or np.nan) - before


def measure(build: Build, b: Any, wall: bool = False, **options: Any) -> Row:
    """One setup and solve. Of AMS's setup only hypre's own part counts."""
    clock = perf_counter if wall else process_time
    options = {"rtol": RTOL, "maxiter": MAXITER} | options

    def setup_and_solve() -> Row:
        start = clock()
        solver = build()
        built = clock()
        outcome = solver.run(b, **options)
        solve = clock() - built
        setup = getattr(solver, "hypre_seconds" if wall else "hypre_cpu_seconds", built - start)
        return {
            "converged": outcome.status == "converged",
            "iterations": outcome.iterations,
            "complexity": solver.operator_complexity(),
            "setup_s": setup,
            "solve_s": solve,
            "total_s": setup + solve,
        }

    try:
        row, _, memory = timed(setup_and_solve, wall)
    except (ValueError, RuntimeError) as error:  # one refusal must not end a long benchmark
        print(f"Refused: {error}")
        figures = "iterations", "complexity", "setup_s", "solve_s", "total_s", "memory_mb"
        return {"converged": False} | dict.fromkeys(figures, np.nan)
    return row | {"memory_mb": memory}


def ours(problem: Problem, threads: int = 1) -> Build:
    """Our solver with its defaults, from A and D alone."""
    return partial(emin_solver, problem.A, problem.D, threads=threads)


def interleaved(builds: dict[str, Build], b: Any, repeats: int, **options: Any) -> dict[str, Row]:
    """Each solver's run of median time, out of so many that they take in turn."""
    rounds = [
        {name: measure(build, b, **options) for name, build in builds.items()}
        for _ in range(repeats)
    ]
    return {name: median_run([each[name] for each in rounds]) for name in builds}


def rank(run: Row) -> tuple[bool, float]:
    """A key that sorts runs by time, those that converged first."""
    return not run["converged"], run["total_s"]


def median_run(runs: list[Row]) -> Row:
    """The run of median time; of two, the faster."""
    return sorted(runs, key=lambda run: run["total_s"])[(len(runs) - 1) // 2]


def beside(own: Row, peer: Row, name: str) -> Row:
    """One row of both runs and their ratios. A speed needs both to have converged."""
    both = own["converged"] and peer["converged"]
    return {
        **own,
        **{f"{name}_{key}": value for key, value in peer.items() if key != "complexity"},
        "speed": peer["total_s"] / own["total_s"] if both else np.nan,
        "memory_ratio": own["memory_mb"] / peer["memory_mb"] if peer["memory_mb"] else np.nan,
    }
