"""Look-alikes of the paper's snake and coax, with its settings, ours, and relaxation."""

from typing import Any

import pandas as pd
from common import RESULTS, publish

from hcurl_emin import sweep

SNAKE = {"omega": 0.3, "drop_tol": 0.0025, "solver.max_levels": 2}, 9e-6
COAX = {"drop_tol": 0.04, "solver.max_levels": 3}, 1.77e-6
# The problem, the paper's settings and tolerance, and its counts for relaxation and for multigrid.
CASES: list[tuple[dict[str, Any], Any, int, int]] = [
    ({"problem": "snake", "problem.edges": 20_000}, SNAKE, 33, 6),
    ({"problem": "snake", "problem.edges": 32_000}, SNAKE, 64, 7),
    ({"problem": "snake", "problem.edges": 44_000}, SNAKE, 78, 7),
    ({"problem": "snake", "problem.edges": 44_000, "problem.wide": True}, SNAKE, 78, 8),
    ({"problem": "coax", "problem.edges": 164_000}, COAX, 84, 28),
    ({"problem": "coax", "problem.edges": 465_000}, COAX, 202, 31),
]


def main() -> None:
    rows = []
    for problem, (papers_settings, rtol), relaxation, multigrid in CASES:
        row: dict[str, Any] = {
            "look-alike": problem["problem"] + " wide" * ("problem.wide" in problem)
        }
        for solver, settings in {"emin": {}, "paper": papers_settings, "relaxation": {}}.items():
            run = sweep(
                problem | settings,
                solver=solver,
                rtol=rtol,
                threads=1,
                name="conductors",
                results_dir=RESULTS,
            ).iloc[0]
            row |= {
                "edges": run["edges"],
                solver: run["cg_iterations"] if run["status"] == "converged" else run["status"],
            }
            if solver != "relaxation":
                row[f"{solver} o.c."] = round(run["operator_complexity"], 2)
        rows.append(row | {"ALEGRA multigrid": multigrid, "ALEGRA relaxation": relaxation})
    publish(pd.DataFrame(rows), "conductors")


if __name__ == "__main__":
    main()
