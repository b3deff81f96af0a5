"""A block of eight right-hand sides against eight solves, and an update against a setup."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.devices import EDGES, FORMS, SMALL_EDGES
from benchmarks.measuring import RTOL, Row, ours, timed
from benchmarks.part import Part, extreme, misses
from hcurl_emin.problems.devices import device_problem
from hcurl_emin.problems.model import model_problem
from hcurl_emin.problems.problem import Problem

COLUMNS = 8


def _model(kind: Any, n: int, small: bool, factor: float) -> Problem:
    return model_problem(mesh=kind, n=8 if small else n, sigma=factor)


def _device(name: Any, form: str, small: bool, factor: float) -> Problem:
    edges = SMALL_EDGES if small else EDGES
    return device_problem(name, edges=edges, conductivity=2e6 * factor, **FORMS[form])


# Each makes its problem from whether it is small, and from a factor on σ.
PROBLEMS: dict[str, Callable[[bool, float], Problem]] = {
    "tets": partial(_model, "tet", 28),
    "hexes": partial(_model, "hex", 32),
    "yoke_step": partial(_device, "yoke", "step"),
    "yoke_harmonic": partial(_device, "yoke", "harmonic"),
    "laminations_step": partial(_device, "laminations", "step"),
}


def related_solves(case: str, repeats: int, small: bool) -> Iterator[Row]:
    """The columns are A times random vectors. The update doubles σ, as halving Δt would."""
    problem, changed = (PROBLEMS[case](small, factor) for factor in (1.0, 2.0))
    B = problem.A @ np.random.default_rng(0).standard_normal((problem.A.shape[0], COLUMNS))
    columns = list(np.ascontiguousarray(B.T))
    ml: Any = ours(problem)()
    works: dict[str, Callable[[], Any]] = {
        "block_s": lambda: ml.solve(B, rtol=RTOL, return_info=True),
        "in_turn_s": lambda: [ml.solve(b, rtol=RTOL, return_info=True) for b in columns],
        "update_s": lambda: ml.update(changed.A),
        "setup_s": ours(changed),
    }
    results, seconds = {}, []
    for _ in range(repeats):
        results = {name: timed(work) for name, work in works.items()}
        seconds.append({name: result[1] for name, result in results.items()})
    times = pd.DataFrame(seconds).median().to_dict()
    b = changed.A @ np.random.default_rng(1).standard_normal(len(B))
    updated, fresh = (results[name][0].run(b, rtol=RTOL) for name in ("update_s", "setup_s"))
    yield {
        "case": case,
        "edges": len(B),
        "converged": results["block_s"][0][1] == 0 and updated.status == "converged",
        **times,
        "block_share": times["block_s"] / times["in_turn_s"],
        "update_share": times["update_s"] / times["setup_s"],
        "updated_iterations": updated.iterations,
        "fresh_iterations": fresh.iterations,
    }


def headline(table: pd.DataFrame) -> str:
    """Both shares at their worst."""
    return (
        f"Eight right-hand sides over eight solves: most {extreme(table, 'block_share')}\n"
        f"An update over a setup: most {extreme(table, 'update_share')}\n"
        f"Not converged: {misses(table)}"
    )


MANY_SOLVES = Part(list(PROBLEMS), related_solves, headline, repeats=3)
