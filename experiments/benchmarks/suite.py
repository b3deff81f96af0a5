"""Smooth problems beside AMS and our other solvers, with b = A·x, on one thread and on two."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from time import perf_counter

import numpy as np
import pandas as pd
from common import ROOT
from scipy.stats import gmean

from benchmarks.best_ams import SETTINGS, ams, described
from benchmarks.measuring import Build, Row, measure, ours, rank
from benchmarks.part import Part
from hcurl_emin.peers import hypre_library
from hcurl_emin.problems.conductors import coax
from hcurl_emin.problems.model import model_problem
from hcurl_emin.problems.problem import Problem
from hcurl_emin.problems.team7 import team7
from hcurl_emin.problems.unstructured import unstructured_problem
from hcurl_emin.solvers.auxiliary import Auxiliary
from hcurl_emin.solvers.direct import Direct
from hcurl_emin.solvers.rsamg import rsamg_solver

LARGEST_DIRECT_IN_3D = 100_000  # edges: this many take minutes already
TEAM_7 = ROOT.parent / "shared/data/meshes/team7.g"
TWO_THREADS = "emin, 2 threads"

PROBLEMS: dict[str, partial[Problem]] = {
    "hex46": partial(model_problem, mesh="hex", n=46),
    "tet37": partial(model_problem, mesh="tet", n=37),
    "tri244": partial(model_problem, mesh="tri", n=244),
    "cube": partial(unstructured_problem, mesh="tet", n=36),
    "square": partial(unstructured_problem, mesh="tri", n=250),
    "coax": partial(coax, edges=164_000),
}
if TEAM_7.exists():  # with the mesh's authors' 1 S/m in air
    PROBLEMS["team7"] = partial(team7, path=TEAM_7, air=1.0, time_step=1e-3)
SIZES = {f"tet{n}": partial(model_problem, mesh="tet", n=n) for n in (28, 61)}


def system(case: str, small: bool) -> tuple[Problem, np.ndarray]:
    """The problem of this name, and A times a random x."""
    make = (PROBLEMS | SIZES)[case]
    smaller = {key: make.keywords[key] // 4 for key in ("n", "edges") if key in make.keywords}
    problem = make(**smaller) if small else make()
    return problem, problem.A @ np.random.default_rng(0).standard_normal(problem.A.shape[0])


def fastest_ams(problem: Problem, b: np.ndarray) -> dict[str, Build]:
    """The two fastest of six settings, so that one noisy trial cannot pick a slow one."""
    builds = {f"hypre_ams {described(setting)}": ams(problem, setting) for setting in SETTINGS}
    trials = {name: measure(build, b) for name, build in builds.items()}
    ranked = sorted(builds, key=lambda k: rank(trials[k]))
    return {name: builds[name] for name in ranked[:2]}


def compare(case: str, repeats: int, small: bool, others: bool = True) -> Iterator[Row]:
    """A row for each solver. Only the run on two threads is timed by the wall clock."""
    problem, b = system(case, small)
    A, D = problem.A, problem.D
    repeated = {"emin": ours(problem), TWO_THREADS: ours(problem, threads=2)}
    once: dict[str, Build] = {}
    if case in PROBLEMS and hypre_library.is_installed():
        repeated |= fastest_ams(problem, b)
    if case in PROBLEMS and others:
        once["auxiliary"] = partial(Auxiliary, A, D, coordinates=problem.coordinates)
        once["rsamg"] = partial(rsamg_solver, A, D, drop_tol=0.02, threads=1)
        if np.asarray(problem.coordinates).shape[1] == 2 or len(b) <= LARGEST_DIRECT_IN_3D:
            once["direct"] = partial(Direct, A, D)
    rows, products, pairs = [], [], []
    with ThreadPoolExecutor(2) as pool:  # shows how much the second core can give at all
        for repeat in range(repeats):
            for solver, build in (repeated | (once if repeat == repeats - 1 else {})).items():
                run = measure(build, b, wall=solver == TWO_THREADS, maxiter=None)
                rows.append({"solver": solver} | run)
                products += [_seconds(lambda: A @ b) for _ in range(3)]
                pairs += [_seconds(lambda: list(pool.map(A.dot, [b, b]))) for _ in range(3)]
    runs = pd.DataFrame(rows).groupby("solver", sort=False)
    table = runs.median().assign(converged=runs["converged"].all())
    peers = table["total_s"][table.index.str.startswith("hypre") & table["converged"]]
    table = table.drop(peers.sort_values().index[1:])
    table["speed_over_ams"] = peers.min() / table["total_s"]
    table["two_core_ceiling"] = 2 * np.median(products) / np.median(pairs)
    for part in ("setup", "solve", "total"):
        table[f"{part}_products"] = (table[f"{part}_s"] / np.median(products)).round()
    for row in table.reset_index().to_dict("records"):
        yield {"problem": case, "edges": len(b)} | row


def headline(table: pd.DataFrame) -> str:
    """The mean speed over AMS, the gain of a second thread, and the growth with the size."""
    one, two = (table[table["solver"] == k].set_index("problem") for k in ("emin", TWO_THREADS))
    speeds, lines = one["speed_over_ams"].dropna(), []
    if len(speeds):
        lines.append(
            f"Speed over AMS: geometric mean {gmean(speeds):.2f}, {speeds.round(2).to_dict()}"
        )
    lines.append(f"Two threads over one: {(one['total_s'] / two['total_s']).round(2).to_dict()}")
    lines.append(f"Two plain products at once: {one['two_core_ceiling'].round(2).to_dict()}")
    if set(SIZES) <= set(one.index):
        small, large = (one.loc[k, ["total_s", "memory_mb"]] / one.loc[k, "edges"] for k in SIZES)
        time, memory = large.astype(float) / small.astype(float)
        lines.append(f"Per edge, tet61 over tet28: time {time:.2f}, memory {memory:.2f}")
    return "\n".join(lines)


def _seconds(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


SUITE = Part([*PROBLEMS, *SIZES], compare, headline, repeats=5)
