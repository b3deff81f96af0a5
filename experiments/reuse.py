"""What reusing a hierarchy saves and costs, while the coax's conductivity rises tenfold a step."""

from functools import partial

import numpy as np
import pandas as pd
from common import publish

from hcurl_emin import emin_solver
from hcurl_emin.lab.run.meters import timed
from hcurl_emin.problems.conductors import coax

SIGMAS = [1e1, 1e2, 1e3, 1e4, 1e5]


def main() -> None:
    first, *later = (coax(sigma=sigma) for sigma in SIGMAS)
    start = emin_solver(first.A, first.D, threads=1)
    latest, rows = dict.fromkeys(["none", "prolongators", "patterns", "warm_start"], start), []
    for problem in later:
        b = problem.A @ np.random.default_rng(0).standard_normal(problem.A.shape[0])
        for reuse, earlier in latest.items():
            fresh = partial(emin_solver, problem.A, problem.D, threads=1)
            latest[reuse], setup, _ = timed(
                fresh if reuse == "none" else partial(earlier.update, problem.A, reuse)
            )
            outcome, solve, _ = timed(partial(latest[reuse].run, b))
            rows.append(
                {
                    "reuse": reuse,
                    "iterations": outcome.iterations,
                    "setup": setup,
                    "setup + solve": setup + solve,
                }
            )
    table = pd.DataFrame(rows).groupby("reuse", sort=False).sum()
    table[["setup", "setup + solve"]] /= table.loc["none", ["setup", "setup + solve"]]
    publish(table.round(2).reset_index(), "reuse")


if __name__ == "__main__":
    main()
