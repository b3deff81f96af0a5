"""How much each tuned setting and constant of the solver matters. Writes results/sensitivity.csv.

First the tuner searches all settings together. Then each setting and each constant is changed by
itself. No mesh here is one of the benchmark's. A ratio is a geometric mean over the problems, of
the changed solver's figure over the default's, and times are taken on one thread.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # before NumPy loads

import argparse
import inspect
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from time import process_time
from types import ModuleType
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from common import publish
from scipy.stats import gmean

from hcurl_emin import emin_solver
from hcurl_emin.lab.tuning import Between, tune
from hcurl_emin.lab.tuning.report import label
from hcurl_emin.problems.conductors import snake
from hcurl_emin.problems.devices import device_problem
from hcurl_emin.problems.model import model_problem
from hcurl_emin.problems.problem import Problem
from hcurl_emin.problems.sphere import sphere
from hcurl_emin.problems.unstructured import unstructured_problem

# What the tuner searches.
SEARCHED = {
    "omega": Between(0.1, 1.2),
    "iterations": Between(0, 3),
    "drop_tol": Between(0.002, 0.1, log=True),
    "solver.truncation": Between(0.02, 0.3),
    "solver.sweeps": Between(1, 3),
    "solver.overcorrection": Between(1.0, 1.4),
    "solver.max_coarse": Between(100, 1200, log=True),
}
# What is changed one at a time, with the factors on its default. A name in capitals is a constant
# of any module of the solver, and the others are keywords of `emin_solver`. A constant that is
# compiled into a kernel, or copied into a default, cannot be changed from here.
FACTORS = {
    "omega": (0.5, 2),
    "iterations": (0, 2),
    "drop_tol": (0.5, 2),
    "truncation": (0.5, 1.5),
    "sweeps": (2,),
    "overcorrection": (0.87, 1.13),
    "max_coarse": (0.5, 2),
    "DAMPING": (0.75, 1.125),
    "LONGEST_COUPLING": (0.5, 2),
    "SOFTEST_COUPLING": (0.1, 10),
    "HIGH_CONTRAST": (0.5, 2),
    "FEW_NODES": (0.1, 10),
    "CHEAP_SHARE": (0.5, 2),
    "OVERHEAD_NONZEROS": (0.5, 2),
    "WIDEST_BAND": (0.5, 2),
    "DOMINANCE": (0.7, 1.4),
    "MASS_WEIGHT": (0.3, 3),
    "FLAT": (0.92, 1.08),
    "NEARLY_FLAT": (0.92, 1.08),
    "CONTRAST": (0.3, 3),
    "JOINING": (0.5, 2),
    "MOST_NODES": (0.5, 2),
    "JUMP": (0.3, 3),
    "NEGLIGIBLE_MASS": (0.3, 3),
    "WEIGHTS_ON_TETRAHEDRA": (2 / 3, 4 / 3),
    "LARGEST_COMPLEX_WEIGHT": (0.7, 1.3),
}
RTOL, MAXITER = 1e-8, 200
SECONDS, TUNERS_SHARE = 220.0, 0.3
NOT_THE_SOLVER = ("_kernels", "lab", "fem", "files", "problems", "analysis", "petsc", "adapters")

Row = dict[str, Any]


def problems(n: int) -> dict[str, Problem]:
    """Each has a few tens of thousands of edges for n = 20."""
    return {
        "distorted tets": model_problem(mesh="tet", n=n, distortion=0.2),
        "walled hexes": model_problem(mesh="hex", n=n + 4, distortion=0.2, boundary="dirichlet"),
        "stretched quads": model_problem(mesh="quad", n=6 * n, stretch=20.0),
        "Netgen's triangles": unstructured_problem(mesh="tri", n=5 * n, boundary="dirichlet"),
        "iron snake": snake(edges=4 * n**3, permeability=1000.0),
        "sphere in air": sphere(n=max(n // 6, 2)),
        "small motor": device_problem("motor", edges=30 * n**2, time_step=1e-3),
    }


def tuned(n: int, seconds: float) -> Row:
    found = tune(
        SEARCHED | {"problem.distortion": 0.2, "problem.boundary": ["natural", "dirichlet"]},
        mesh=["tet", "hex"],
        n=n + 2,
        threads=1,
        maxiter=MAXITER,
        trials=60,
        seconds=seconds,
        results_dir=None,
    )
    print(f"\n{found}\n")
    best: Any = found.comparison.loc["best"]
    row = {"name": "all, by the tuner", "value": label(found.best), "failures": best["failed"]}
    return row | {"time_ratio": best["ratio"], "verdict": best["verdict"]}


def holders_of(constant: str) -> list[ModuleType]:
    """The module that defines it, and those that import it."""
    return [
        module
        for name, module in list(sys.modules.items())
        if name.startswith("hcurl_emin.") and name.split(".")[1] not in NOT_THE_SOLVER
        if constant in vars(module)
    ]


def default_of(name: str) -> Any:
    if name.isupper():
        values = {vars(module)[name] for module in holders_of(name)}
    else:
        keywords = inspect.signature(emin_solver).parameters
        values = {keywords[name].default + 0} if name in keywords else set()
    if len(values) != 1:
        sys.exit(f"FACTORS lists {name}, but the solver has {len(values)} values of that name.")
    return values.pop()


def measured(problem: Problem, changes: dict[str, Any]) -> Row:
    b = problem.A @ np.random.default_rng(0).standard_normal(problem.A.shape[0])
    keywords = {name: value for name, value in changes.items() if not name.isupper()}
    with ExitStack() as patches:
        for name in changes.keys() - keywords.keys():
            for module in holders_of(name):
                patches.enter_context(patch.object(module, name, changes[name]))
        start = process_time()
        ml = emin_solver(
            problem.A, problem.D, coordinates=problem.coordinates, threads=1, **keywords
        )
        outcome = ml.run(b, rtol=RTOL, maxiter=MAXITER)
        seconds = process_time() - start
    return {
        "seconds": seconds,
        "iterations": outcome.iterations,
        "complexity": ml.operator_complexity(),
        "residual": outcome.relative_residual,
        "failed": outcome.status != "converged",
    }


def one_at_a_time(suite: dict[str, Problem], deadline: float) -> Iterator[Row]:
    """Rounds go on until the process has used `deadline` seconds, and the quickest counts."""
    changes = []
    for name, factors in FACTORS.items():
        default = default_of(name)
        kind = round if isinstance(default, int) else lambda value: float(f"{value:.3g}")
        changes += [(name, kind(default * factor)) for factor in factors]
    for problem in suite.values():  # this loads the kernels
        measured(problem, {})
    runs: list[Row] = []
    last_round = 0.0
    while not runs or process_time() + last_round < deadline:
        start = process_time()
        for case, problem in suite.items():
            for k, (name, value) in enumerate(changes):
                if k == 0 or name != changes[k - 1][0]:  # the default, right beside its changes
                    base = {f"default_{key}": v for key, v in measured(problem, {}).items()}
                runs.append({"k": k, "case": case} | base | measured(problem, {name: value}))
        last_round = process_time() - start
        print(f"A round took {last_round:.0f} s.", flush=True)
    quickest = pd.DataFrame(runs).groupby(["k", "case"]).min()
    for k, (name, value) in enumerate(changes):
        each: Any = quickest.loc[k]
        ratios = {
            m: each[m] / each[f"default_{m}"] for m in ("seconds", "iterations", "complexity")
        }
        yield {
            "name": name,
            "default": default_of(name),
            "value": value,
            "problems_changed": int((each["residual"] != each["default_residual"]).sum()),
            "failures": int(each["failed"].sum()),
            "iterations_ratio": gmean(ratios["iterations"]),
            "least_iterations_ratio": ratios["iterations"].min(),
            "most_iterations_ratio": ratios["iterations"].max(),
            "complexity_ratio": gmean(ratios["complexity"]),
            "time_ratio": gmean(ratios["seconds"]),
        }


def study(n: int, seconds: float) -> pd.DataFrame:
    deadline = process_time() + seconds
    for name in FACTORS:  # so that a misspelt name costs no time
        default_of(name)
    search = tuned(n, TUNERS_SHARE * seconds)
    table = pd.DataFrame([*one_at_a_time(problems(n), deadline), search])
    return table.round(dict.fromkeys(table.filter(like="ratio"), 3))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=20, help="about the nodes a side, in 3D")
    parser.add_argument("--seconds", type=float, default=SECONDS, help="the budget, on one core")
    publish(study(**vars(parser.parse_args())), "sensitivity")
