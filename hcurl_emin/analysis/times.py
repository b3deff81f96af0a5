"""Where the time of a setup and of a solve goes, by level and by phase."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from hcurl_emin._parallel import using_threads
from hcurl_emin.multigrid.hierarchy import Hierarchy
from hcurl_emin.multigrid.method import checked
from hcurl_emin.multigrid.solver import DEFAULT_MAXITER
from hcurl_emin.stopwatch import seconds_of

if TYPE_CHECKING:
    from pandas import DataFrame

RTOL = 1e-8
TIMED_CYCLES = 3
# The order of the table's rows.
PHASES = ["matrix", "coarsening", "constraint", "start", "minimizer", "transfer", "galerkin"]
PHASES += ["smoother", "coarse_solver", "reinforcement", "krylov"]

Seconds = dict[tuple[str, int], float]  # by phase and level


def timings(ml: Hierarchy) -> "DataFrame":
    """Return the wall time in seconds of the setup and of one solve, by phase and by level.

    The setup was timed when it ran, from the point where A and D had been checked and ordered.
    The solve is made now, to a tolerance of 1e-8, for A times a random vector. A first setup or
    solve in a process also loads the compiled kernels, so time a second one.

    Parameters
    ----------
    ml : Hierarchy
        A multigrid solver, such as `emin_solver` returns.

    Returns
    -------
    DataFrame
        It has a row for each stage, "setup" or "solve", and phase, and a column for each level.
        The how-to page on analysis says what each phase holds.

    Examples
    --------
    >>> from hcurl_emin import emin_solver
    >>> from hcurl_emin.problems.model import model_problem
    >>> problem = model_problem(mesh="tri", n=30)
    >>> table = timings(emin_solver(problem.A, problem.D, reinforce=False))
    >>> list(table.loc["solve"].index)
    ['transfer', 'smoother', 'coarse_solver', 'krylov']
    """
    from pandas import DataFrame, MultiIndex, RangeIndex

    if not isinstance(ml, Hierarchy):
        raise TypeError(
            "Times by level need a multigrid hierarchy, such as emin_solver(A, D), not "
            f"{type(ml).__name__}."
            + hasattr(ml, "lowest_order")
            * " Pass ml.lowest_order for its lower levels."
        )
    stages, levels = stage_seconds(ml), RangeIndex(len(ml._levels), name="level")
    rows = {
        (stage, phase): [seconds.get((phase, depth), 0.0) for depth in levels]
        for stage, seconds in stages.items()
        for phase in dict.fromkeys([*PHASES, *(phase for phase, _ in seconds)])
        if any((phase, depth) in seconds for depth in levels)
    }
    index = MultiIndex.from_tuples(list(rows), names=["stage", "phase"])
    return DataFrame(list(rows.values()), index, levels)


def stage_seconds(ml: Hierarchy) -> dict[str, Seconds]:
    with using_threads(ml.threads):
        return {"setup": _setup_seconds(ml), "solve": _solve_seconds(ml)}


def _setup_seconds(ml: Hierarchy) -> Seconds:
    """The stopwatch's readings, each without those that were taken inside it."""
    result = {("matrix", 0): seconds_of(ml)["levels"]}
    for depth, level in enumerate(ml._levels):
        seconds = dict(seconds_of(level))
        result["matrix", 0] -= seconds.get("transfer", 0.0) + seconds.get("galerkin", 0.0)
        if steps := seconds.keys() & {"coarsening", "start", "minimizer"}:
            seconds["constraint"] = seconds.pop("transfer") - sum(seconds[step] for step in steps)
        result |= {(phase, depth): value for phase, value in seconds.items()}
    return result


def _solve_seconds(ml: Hierarchy) -> Seconds:
    """A solve tells the Krylov method from the preconditioner, and a few cycles split the last."""
    iteration, calls = ml._iteration(), _Calls()
    solution = np.random.default_rng(0).standard_normal(ml.A.shape[0]).astype(ml.A.dtype)
    b = iteration.multiply(solution)
    cycle = _cycle_seconds(ml, b if ml._levels[0].edges.dtype == b.dtype else b.real.copy())
    watched = replace(iteration, precondition=calls.watched(iteration.precondition, "cycle", 0))
    start, tolerance = perf_counter(), RTOL * float(np.linalg.norm(b))
    watched.solve(
        lambda x: b - iteration.multiply(x), np.zeros_like(b), tolerance, DEFAULT_MAXITER, None
    )
    total, inside = perf_counter() - start, sum(end - begin for *_, begin, end in calls.log)

    cycles = inside / sum(cycle.values())
    if ml.is_reinforced:  # a real hierarchy treats the two parts of a complex vector in turn
        cycles = min(cycles, len(calls.log) * b.itemsize / ml._levels[0].edges.dtype.itemsize)
    result = {key: cycles * seconds for key, seconds in cycle.items()}
    if ml.is_reinforced:
        result["reinforcement", 0] = max(inside - sum(result.values()), 0.0)
    return result | {("krylov", 0): total - inside}


def _cycle_seconds(ml: Hierarchy, b: np.ndarray) -> Seconds:
    """Those of the quickest of a few cycles. Any cycle will do, since only its calls are seen."""
    levels, calls = ml._levels, _Calls()
    smoother, coarse_solver, cycle = (
        checked(ml.components, kind) for kind in ("smoother", "coarse_solver", "cycle")
    )
    relax = [calls.watched(smoother.setup(k), "smoother", k.depth) for k in levels[:-1]]
    solve = calls.watched(coarse_solver.setup(levels[-1]), "coarse_solver", levels[-1].depth)
    apply, trials = cycle.setup(levels, relax, solve), []
    for _ in range(TIMED_CYCLES):
        calls.log.clear()
        start = perf_counter()
        apply(b)
        log = [("", 0, start, start), *calls.log, ("", 0, perf_counter(), 0.0)]
        seconds: Seconds = defaultdict(float)
        for phase, depth, begin, end in calls.log:
            seconds[phase, depth] += end - begin
        # What happens between the calls on two levels is the transfer of the finer one.
        for (_, depth, _, end), (_, following, begin, _) in pairwise(log):
            seconds["transfer", min(depth, following)] += begin - end
        trials.append(seconds)
    return min(trials, key=lambda seconds: sum(seconds.values()))


class _Calls:
    """The phase, level, beginning and end of each call of the functions that it watches."""

    def __init__(self) -> None:
        self.log: list[tuple[str, int, float, float]] = []

    def watched(self, function: Any, phase: str, depth: int) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            begin, result = perf_counter(), function(*arguments)
            self.log.append((phase, depth, begin, perf_counter()))
            return result

        if hasattr(function, "with_residual"):
            vars(call)["with_residual"] = self.watched(function.with_residual, phase, depth)
        return call
