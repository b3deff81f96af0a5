"""Computed fields beside the truth: the sphere's exact losses, and the measurements of TEAM 7."""

from time import process_time

import numpy as np
import pandas as pd
from common import publish

from hcurl_emin import emin_solver
from hcurl_emin.problems.fields import Fields
from hcurl_emin.problems.problem import Problem
from hcurl_emin.problems.sphere import exact_losses, sphere
from hcurl_emin.problems.team7 import measured_bz, team7

SIGMA = 1e7
# The relative permeability and the frequency.
SPHERES = [(1.0, 50.0), (1.0, 500.0), (100.0, 5.0)]
COARSE, MIDDLE, FINE = 3, 6, 9
CELL_SIZES = 0.015, 0.009, 0.007


def solved(problem: Problem) -> Fields:
    return problem.fields(emin_solver(problem.A, problem.D).solve(problem.b, rtol=1e-8))


def sphere_row(permeability: float, frequency: float, prisms: bool) -> dict[str, object]:
    exact, errors = exact_losses(SIGMA, permeability, frequency), {}
    for n in (COARSE, MIDDLE, FINE):
        problem = sphere(
            n=n, prisms=prisms, sigma=SIGMA, permeability=permeability, frequency=frequency
        )
        errors[n] = solved(problem).losses["sphere"] / exact - 1
    return {
        "permeability": permeability,
        "frequency": frequency,
        "cells": "prism layers" if prisms else "tetrahedra",
        **{f"error % n={n}": round(100 * error, 3) for n, error in errors.items()},
        "order": round(np.log(abs(errors[MIDDLE] / errors[FINE])) / np.log(FINE / MIDDLE), 2),
    }


def team7_row(cell_size: float) -> dict[str, object]:
    (points, measured), start = measured_bz(), process_time()
    problem = team7(frequency=50.0, cell_size=cell_size)
    fields = solved(problem)
    errors = abs(fields.B(points)[:, 2] - measured) / abs(measured).max()
    return {
        "cell_size": cell_size,
        "edges": problem.A.shape[0],
        "rms error % of peak": round(100 * np.sqrt(np.mean(errors**2)), 2),
        "losses W": round(fields.losses["plate"], 2),
        "CPU seconds": round(process_time() - start),
    }


def main() -> None:
    rows = [sphere_row(*case, prisms) for case in SPHERES for prisms in (False, True)]
    publish(pd.DataFrame(rows), "sphere")
    publish(pd.DataFrame([team7_row(size) for size in CELL_SIZES]), "team7")


if __name__ == "__main__":
    main()
