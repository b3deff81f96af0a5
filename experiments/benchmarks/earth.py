"""The layered earth beside emg3d, which solves the same system to the same residual."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, beside, measure, median_run, ours, rank, timed
from benchmarks.part import Part, misses
from hcurl_emin.peers.emg3d import solve_with_emg3d
from hcurl_emin.problems.earth import earth_problem, layered_earth
from hcurl_emin.problems.problem import Problem

RTOL, FREQUENCY, GROWTH, AIR = 1e-6, 1.0, 1.5, 1e-8
EDGES = {"earth90k": 90_000, "earth750k": 750_000}
SMALL_EDGES = {"earth90k": 1_200, "earth750k": 10_000}
# Without semicoarsening or line relaxation, emg3d needs more cycles on a padded grid.
SETTINGS = [
    {"cycle": cycle, "sslsolver": krylov, "semicoarsening": True, "linerelaxation": True}
    for cycle, krylov in product("VF", (True, False))
] + [
    {"cycle": "F", "sslsolver": True, "semicoarsening": semi, "linerelaxation": not semi}
    for semi in (True, False)
]
MOST_ITERATIONS = 30


def earth(edges: int) -> Problem:
    """The problem with about so many edges."""
    return earth_problem(edges=edges, frequency=FREQUENCY, growth=GROWTH, air=AIR)


def run_emg3d(problem: Problem, edges: int, setting: dict[str, Any]) -> Row:
    """One solve, judged by the residual in our matrix."""
    model, b = layered_earth(edges, GROWTH, AIR), np.asarray(problem.b)
    solve = partial(solve_with_emg3d, model.nodes, model.conductivity, b, FREQUENCY, RTOL)
    (x, cycles), seconds, memory = timed(partial(solve, maxit=MOST_ITERATIONS, **setting))
    return {
        "converged": bool(np.linalg.norm(b - problem.A @ x) <= RTOL * np.linalg.norm(b)),
        "iterations": cycles,
        "total_s": seconds,
        "memory_mb": memory,
    }


@cache
def fastest_settings(edges: int) -> list[dict[str, Any]]:
    """emg3d's two fastest settings on this grid. They run again on the grid that is measured."""
    problem = earth(edges)
    runs = [run_emg3d(problem, edges, setting) for setting in SETTINGS]
    return [SETTINGS[k] for k in sorted(range(len(runs)), key=lambda k: rank(runs[k]))[:2]]


def beside_emg3d(case: str, repeats: int, small: bool) -> Iterator[Row]:
    """Both solvers on one grid. emg3d's settings are screened on the smaller grid."""
    sizes = SMALL_EDGES if small else EDGES
    problem, settings = earth(sizes[case]), fastest_settings(min(sizes.values()))
    own, peers = [], []
    for _ in range(repeats):
        own.append(measure(ours(problem), problem.b, rtol=RTOL))
        peers.append([run_emg3d(problem, sizes[case], setting) for setting in settings])
    medians = [median_run(list(runs)) for runs in zip(*peers, strict=True)]
    peer, setting = min(zip(medians, settings, strict=True), key=lambda pair: rank(pair[0]))
    yield {
        "case": case,
        "edges": problem.A.shape[0],
        "emg3d_setting": " ".join(
            [setting["cycle"], *(k for k, v in setting.items() if v is True)]
        ),
        **beside(median_run(own), peer, "emg3d"),
    }


def headline(table: pd.DataFrame) -> str:
    """The speed at each size."""
    speeds = table.set_index("case")["speed"].round(2).to_dict()
    return (
        f"Speed over emg3d to {RTOL:g}: {speeds}\n"
        f"Not converged: {misses(table)}. emg3d: {misses(table, 'emg3d_converged')}"
    )


EARTH = Part(list(EDGES), beside_emg3d, headline)
