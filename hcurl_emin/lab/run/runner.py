"""From a job to its record: build the problem, set up the solver, solve, and measure."""

import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib import import_module
from typing import Any

import numpy as np

from hcurl_emin.lab.config.job import Job
from hcurl_emin.lab.config.reference import matching_cell
from hcurl_emin.lab.run import meters, solutions
from hcurl_emin.lab.run.store import FORMAT_VERSION, Record
from hcurl_emin.multigrid.condition import estimate_condition, paper_tolerance
from hcurl_emin.multigrid.outcome import Outcome
from hcurl_emin.multigrid.solver import Solver
from hcurl_emin.problems.problem import Problem
from hcurl_emin.validation import SettingError, choose, number, whole_number

# The last problems, with the seconds that each took, since a sweep often changes only the solver.
_problems: dict[str, tuple[Problem, float]] = {}
_problems_to_keep = [1]


def execute(job: Job, say: Callable[[str], Any] = lambda text: None) -> Record:
    """Run a job, and raise what its problem or solver raises. `say` hears of each step."""
    config = job.config
    _check(config)
    arguments = job.solver.arguments()
    if record := _run_whole(job, arguments, say):
        return record
    meters.reset_peak_memory()
    problem, problem_seconds = problem_of(job)
    solutions.check_targets(job, problem)
    say(
        f"Problem: {problem.description}\n"
        f"{problem.A.shape[0]:,} edges, {problem.D.shape[1]:,} nodes\n"
    )
    # They are assembled here, so that this does not count as the solver's setup.
    inputs = {k: v() if callable(v) else v for k, v in input_sources(job, problem).items()}
    solver, setup_seconds, setup_compiling = meters.timed(
        lambda: job.solver.function(problem.A, problem.D, **inputs, **arguments)
    )
    say(f"{solver}\n")
    b, (rtol, kappa) = _right_hand_side(problem, config), _tolerance(job, solver)
    outcome, solve_seconds, solve_compiling = meters.timed(
        lambda: solver.run(b, rtol=rtol, maxiter=config["maxiter"])
    )
    results = {
        "edges": problem.A.shape[0],
        "nonzeros": problem.A.nnz,
        "rtol": rtol,
        "condition_number": kappa,
        "problem_seconds": problem_seconds,
        "setup_seconds": setup_seconds,
        "solve_seconds": solve_seconds,
        "compile_seconds": setup_compiling + solve_compiling,
        "peak_memory_mb": meters.peak_memory_mb(),
    }
    if problem.totals and b is problem.b:
        results |= problem.totals(outcome.x)
    record = _finished(job, solver, outcome, results)
    solutions.save(job, problem, outcome.x)
    return record


def _run_whole(job: Job, arguments: dict[str, Any], say: Callable[[str], Any]) -> Record | None:
    """A solver with the method `run_whole` may make the problem itself, in other processes."""
    config = job.config
    needs_matrix = config["save"] or config["analysis"] or config["rtol"] in ("auto", "paper")
    if needs_matrix or not hasattr(job.solver.function, "run_whole"):
        return None
    solver = job.solver.function(None, None, **arguments)
    outcome = solver.run_whole(job.problem.function, job.problem.arguments(), config)
    if outcome is None:
        return None
    say(f"{solver}\n")
    sizes = {key: solver.level_table()[0][key] for key in ("edges", "nonzeros")}
    tolerance = {"rtol": float(config["rtol"]), "condition_number": None}
    return _finished(job, solver, outcome, sizes | tolerance)


def _finished(job: Job, solver: Solver, outcome: Outcome, known: dict[str, Any]) -> Record:
    levels = solver.level_table()
    results = {
        "status": outcome.status,
        "message": outcome.message,
        "levels": len(levels),
        "cg_iterations": outcome.iterations,
        "operator_complexity": solver.operator_complexity(),
        "relative_residual": outcome.relative_residual,
        **known,
        "threads": solver.threads,
    }
    # A solver that works in other processes knows its times and memory better than this one.
    results |= getattr(solver, "measured", None) or {}
    results.setdefault("total_seconds", results["setup_seconds"] + results["solve_seconds"])
    settings, asked = job.in_effect(solver)
    results |= asked | _prefixed("decided", getattr(solver, "decisions", {}))
    if job.config["analysis"]:
        results |= _prefixed("analysis", _figures(solver))
    residuals = [norm / (outcome.residuals[0] or 1.0) for norm in outcome.residuals]
    return _record(job.run_id, settings, job.fingerprint, results, residuals, levels)


def failure(run_id: str, settings: Mapping[str, Any], error: BaseException) -> Record:
    """Make the record of a run that raised an error."""
    message = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    results = {
        "status": "error",
        "message": message,
        "traceback": "".join(traceback.format_exception(error)),
    }
    return _record(run_id, settings, {}, results, [], [])


@contextmanager
def keeping_problems(count: int = 1) -> Iterator[None]:
    """Let the runs inside share their last `count` problems, and free those afterwards."""
    _problems_to_keep.append(count)
    try:
        yield
    finally:
        _problems_to_keep.pop()
        _problems.clear()


def problem_of(job: Job) -> tuple[Problem, float]:
    """Return a job's problem, and the seconds that it took to make."""
    key = job.problem_id
    if key not in _problems:
        while len(_problems) >= _problems_to_keep[-1]:
            del _problems[next(iter(_problems))]
        meters.reset_peak_memory()
        _problems[key] = meters.timed(lambda: job.problem.function(**job.problem.arguments()))[:2]
    return _problems[key]


def input_sources(job: Job, problem: Problem) -> dict[str, Any]:
    """Return what the solver gets of the problem: each input, or the function that makes it."""
    own = {"nodal": problem.nodal, "coordinates": problem.coordinates}
    offered: dict[str, Any] = {name: value for name, value in own.items() if value is not None}
    offered |= problem.extras
    inputs = {}
    for argument, sources in job.solver.inputs.items():
        if source := next((name for name in sources if name in offered), None):
            if argument != "S" or job.solver.values.get("energy") != "A":  # else it is not read
                inputs[argument] = offered[source]
        elif sources and not set(sources) & {*own, "S", "geometric_transfers", "lowest_order"}:
            raise SettingError(
                f"solver.inputs.{argument}: this problem offers only {', '.join(offered)}."
            )
    return inputs


def _prefixed(prefix: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{prefix}.{name}": value for name, value in entries.items()}


def _figures(solver: Solver) -> Mapping[str, Any]:
    try:
        return import_module("hcurl_emin.analysis").figures(solver)
    except Exception as error:  # the run itself is done, and must not be lost
        return {"error": f"{type(error).__name__}: {error}"}


def _record(
    run_id: str,
    settings: Mapping[str, Any],
    fingerprint: dict[str, Any],
    results: dict[str, Any],
    residuals: list[float],
    levels: list[dict[str, Any]],
) -> Record:
    return {
        "format_version": FORMAT_VERSION,
        "run_id": run_id,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "settings": dict(settings),
        "results": results,
        "residuals": residuals,
        "levels": levels,
        "fingerprint": fingerprint,
        "versions": meters.versions(),
        "machine": meters.machine(),
    }


def _check(config: Mapping[str, Any]) -> None:
    """What would otherwise fail only after the setup."""
    if config["rtol"] not in ("auto", "paper"):
        try:
            number("rtol", config["rtol"])
        except SettingError:
            raise SettingError(
                f"rtol must be a number, 0 or more, or auto or paper, not {config['rtol']!r}."
            ) from None
    choose("rhs", config["rhs"], dict.fromkeys(["auto", "random", "product"]))
    for key in ("maxiter", "seed", "repeat"):
        whole_number(key, config[key], 0)


def _right_hand_side(problem: Problem, config: Mapping[str, Any]) -> np.ndarray:
    if config["rhs"] == "auto" and problem.b is not None:
        return problem.b
    values = np.random.default_rng(config["seed"]).standard_normal(problem.A.shape[0])
    random = config["rhs"] == "random" or (config["rhs"] == "auto" and problem.random_b)
    return values if random else problem.A @ values


def _tolerance(job: Job, solver: Solver) -> tuple[float, float | None]:
    """rtol, and the condition number if it took one."""
    rule = job.config["rtol"]
    if rule == "paper" and (cell := matching_cell(job.settings)):
        return cell["rtol"], None
    if rule in ("auto", "paper"):
        kappa = estimate_condition(solver)
        return paper_tolerance(kappa), kappa
    return float(rule), None
