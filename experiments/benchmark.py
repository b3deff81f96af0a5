"""Time to solution beside hypre's AMS, in one process. Writes results/benchmark.csv.

All solvers get the same A, b = A·x and true-residual tolerance. `emin` gets A and D alone, and its
checks and conversions count. AMS gets its fastest setting, and its conversions do not count.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # before NumPy loads

import argparse
import ctypes
import gc
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import RESULTS, ROOT
from scipy.stats import gmean

from hcurl_emin._parallel import over_rows, using_threads
from hcurl_emin.lab.run import meters
from hcurl_emin.lab.tables import export
from hcurl_emin.multigrid.solver import Solver
from hcurl_emin.peers import hypre_library
from hcurl_emin.problems.conductors import coax
from hcurl_emin.problems.model import model_problem
from hcurl_emin.problems.problem import Problem
from hcurl_emin.problems.team7 import team7
from hcurl_emin.problems.unstructured import unstructured_problem
from hcurl_emin.solvers.auxiliary import Auxiliary
from hcurl_emin.solvers.direct import Direct
from hcurl_emin.solvers.emin import emin_solver
from hcurl_emin.solvers.hypre_ams import HypreAms
from hcurl_emin.solvers.rsamg import rsamg_solver

RTOL = 1e-8
LARGEST_DIRECT_IN_3D = 100_000  # edges: this many take minutes already
TEAM_7 = ROOT.parent / "shared/data/meshes/team7.g"

SUITE: dict[str, Callable[[], Problem]] = {
    "hex46": partial(model_problem, mesh="hex", n=46),
    "tet37": partial(model_problem, mesh="tet", n=37),
    "tri244": partial(model_problem, mesh="tri", n=244),
    "cube": partial(unstructured_problem, mesh="tet", n=36),
    "square": partial(unstructured_problem, mesh="tri", n=250),
    "coax": coax,
    # With the mesh's authors' 1 S/m in air: AMS needs to be told of regions where σ = 0.
    "team7": partial(team7, path=TEAM_7, air=1.0, time_step=1e-3),
}
GROWTH = {f"tet{n}": partial(model_problem, mesh="tet", n=n) for n in (28, 61)}


def measure(build: Callable[[], Solver], b: np.ndarray) -> dict[str, Any]:
    gc.collect()
    with suppress(OSError, AttributeError):  # memory that glibc kept would hide this solver's
        ctypes.CDLL("libc.so.6").malloc_trim(0)
    meters.reset_peak_memory()
    before = meters.peak_memory_mb() or np.nan
    solver, setup, compiling = meters.timed(build)
    outcome, solve, more_compiling = meters.timed(partial(solver.run, b, rtol=RTOL))
    setup = getattr(solver, "hypre_seconds", setup)
    return {
        "converged": outcome.status == "converged",
        "iterations": outcome.iterations,
        "complexity": solver.operator_complexity(),
        "setup_s": setup,
        "solve_s": solve,
        "total_s": setup + solve,
        "memory_mb": (meters.peak_memory_mb() or np.nan) - before,
        "compile_s": compiling + more_compiling,
    }


def fastest_ams(problem: Problem, b: np.ndarray) -> dict[str, Callable[[], Solver]]:
    """The two fastest of six settings, so that one noisy trial cannot pick a slow one."""
    ams: Any = partial(HypreAms, problem.A, problem.D, coordinates=problem.coordinates)
    settings = {
        f"hypre_ams {cycle}{' aggressive' * levels}": partial(
            ams, cycle_type=cycle, aggressive_levels=levels
        )
        for cycle, levels in product((1, 13, 14), (0, 1))
    }
    trials = {name: measure(build, b) for name, build in settings.items()}
    ranked = sorted(
        trials, key=lambda name: (not trials[name]["converged"], trials[name]["total_s"])
    )
    return {name: settings[name] for name in ranked[:2]}


def compare(name: str, problem: Problem, repeats: int, others: bool) -> pd.DataFrame:
    A, D = problem.A, problem.D
    b = A @ np.random.default_rng(0).standard_normal(A.shape[0])
    repeated: dict[str, Callable[[], Solver]] = {
        "emin": partial(emin_solver, A, D, threads=1),
        "emin, 2 threads": partial(emin_solver, A, D, threads=2),
    }
    once: dict[str, Callable[[], Solver]] = {}
    if name in SUITE and hypre_library.is_installed():
        repeated |= fastest_ams(problem, b)
    if name in SUITE and others:
        once["auxiliary"] = partial(Auxiliary, A, D, coordinates=problem.coordinates)
        once["rsamg"] = partial(rsamg_solver, A, D, drop_tol=0.02, threads=1)
        if np.asarray(problem.coordinates).shape[1] == 2 or len(b) <= LARGEST_DIRECT_IN_3D:
            once["direct"] = partial(Direct, A, D)
    rows, products, pairs = [], [], []
    for repeat in range(repeats):
        for solver, build in (repeated | (once if repeat == repeats - 1 else {})).items():
            rows.append({"solver": solver} | measure(build, b))
            products += [meters.timed(partial(A.dot, b))[1] for _ in range(3)]
            with using_threads(2):  # how much this machine's second core can give at all
                pairs += [
                    meters.timed(partial(over_rows, lambda *_: A @ b, 2, A.nnz))[1]
                    for _ in range(3)
                ]
    runs = pd.DataFrame(rows).groupby("solver", sort=False)
    table = runs.median().assign(
        converged=runs["converged"].all(), compile_s=runs["compile_s"].sum()
    )
    ams = table["total_s"][table.index.str.startswith("hypre") & table["converged"]]
    table = table.drop(ams.sort_values().index[1:]).assign(
        speed_over_ams=ams.min() / table["total_s"]
    )
    table["two_core_ceiling"] = 2 * np.median(products) / np.median(pairs)
    for part in ("setup", "solve", "total"):
        table[f"{part}_products"] = (table[f"{part}_s"] / np.median(products)).round()
    return (
        table.reset_index()
        .assign(problem=name, edges=len(b))
        .set_index(["problem", "edges"])
        .reset_index()
    )


def headline(table: pd.DataFrame) -> str:
    one, two = (
        table[table["solver"] == name].set_index("problem") for name in ("emin", "emin, 2 threads")
    )
    speeds, lines = one["speed_over_ams"].dropna(), []
    if len(speeds):
        lines.append(
            f"Speed over AMS: geometric mean {gmean(speeds):.2f}, least {speeds.min():.2f}"
        )
    lines.append(f"Two threads over one: {(one['total_s'] / two['total_s']).round(2).to_dict()}")
    lines.append(f"Two plain products at once: {one['two_core_ceiling'].round(2).to_dict()}")
    if set(GROWTH) <= set(one.index):
        small, large = (
            one.loc[name, ["total_s", "memory_mb"]] / one.loc[name, "edges"] for name in GROWTH
        )
        lines.append(
            "Per edge, tet61 over tet28: time {:.2f}, memory {:.2f}".format(*large / small)
        )
    lines.append(f"Compiling or loading kernels, not counted: {table['compile_s'].sum():.1f} s")
    return "\n".join(
        [*lines, f"On {meters.machine()['processor']}, {meters.machine()['cores']} cores"]
    )


def main() -> None:
    problems = SUITE | GROWTH
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", metavar="problem", help=f"of: {', '.join(problems)}")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--no-others", action="store_true", help="skip auxiliary, rsamg and direct")
    parser.add_argument(
        "-o", "--output", type=Path, help="by default only the whole suite is written"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.problems) - set(problems):
        parser.error(f"{', '.join(unknown)} is not one of: {', '.join(problems)}")
    if not hypre_library.is_installed():
        print("hypre is missing (Debian: libhypre-dev), so AMS is left out.")
    tables = []
    for name in arguments.problems or [
        name for name in problems if name != "team7" or TEAM_7.exists()
    ]:
        tables.append(compare(name, problems[name](), arguments.repeats, not arguments.no_others))
        print(
            tables[-1]
            .drop(columns=["compile_s", "two_core_ceiling"])
            .round(2)
            .to_string(index=False),
            "\n",
            flush=True,
        )
    table = pd.concat(tables)
    print(headline(table))
    if arguments.output or not arguments.problems:
        export(table.round(3), arguments.output or RESULTS / "benchmark.csv")


if __name__ == "__main__":
    main()
