"""Geometric multigrid beside the algebraic one, and the growth of Reitzinger and Schöberl's."""

import pandas as pd
from common import RESULTS, publish

from hcurl_emin import sweep

SOLVERS = ["paper", "geometric", "rsamg", "smoothed_rsamg"]
SIZES = {"tri": [28, 82, 244], "quad": [28, 82, 244], "tet": [10, 28], "hex": [10, 28]}
# What the paper reports of geometric multigrid, at its smallest σ.
PAPER_GEOMETRIC = {("tri", n): 8 for n in SIZES["tri"]} | {("quad", n): 6 for n in SIZES["quad"]}
PAPER_GEOMETRIC |= {("tet", 10): 11, ("tet", 28): 12}


def main() -> None:
    fixed = {"sigma": 1e-4, "rtol": "paper", "threads": 1, "name": "other_methods"}
    runs = pd.concat(
        sweep(fixed, mesh=mesh, n=n, solver=SOLVERS, results_dir=RESULTS)
        for mesh, n in SIZES.items()
    )
    converged = runs[runs["status"] == "converged"]
    table = converged.pivot_table("cg_iterations", ["mesh", "n"], "solver", sort=False)[SOLVERS]
    table = table.loc[[(mesh, n) for mesh, sizes in SIZES.items() for n in sizes]]
    table["geometric in the paper"] = [PAPER_GEOMETRIC.get(cell) for cell in table.index]
    publish(table.astype("Int64").reset_index(), "other_methods")


if __name__ == "__main__":
    main()
