"""What the analysis costs on 300,000 edges, in solves of the same system on one thread."""

from functools import partial

import numpy as np
import pandas as pd
from common import publish

from hcurl_emin import analysis, emin_solver
from hcurl_emin.lab.run.meters import timed
from hcurl_emin.problems.model import Kind, model_problem

SIZES: dict[Kind, int] = {"tri": 317, "quad": 388, "tet": 36, "hex": 47}
TOOLS = ["spectrum", "slowest_mode", "two_grid_factors", "timings", "figures"]


def main() -> None:
    rows = []
    for mesh, n in SIZES.items():
        problem = model_problem(mesh=mesh, n=n)
        ml = emin_solver(problem.A, problem.D, threads=1)
        solve = partial(ml.run, np.random.default_rng(0).standard_normal(problem.A.shape[0]))
        row = {"mesh": mesh, "edges": problem.A.shape[0], "iterations": solve().iterations}
        for tool in TOOLS:
            calls = solve, partial(getattr(analysis, tool), ml), solve
            before, seconds, after = (timed(call)[1] for call in calls)
            row[tool] = round(seconds / min(before, after), 1)
        rows.append(row)
    publish(pd.DataFrame(rows), "analysis_cost")


if __name__ == "__main__":
    main()
