"""A row says what ran."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.linalg import spsolve
from support import noise

from hcurl_emin import analysis, emin_solver, run, sweep
from hcurl_emin.components import SHORTHANDS
from hcurl_emin.lab import tables
from hcurl_emin.problems.model import model_problem
from hcurl_emin.solvers.direct import Direct


def test_a_row_has_the_settings_in_effect_and_those_asked_for(tmp_path):
    settings = {"problem.boundary": "dirichlet", "solver.sweeps": 1}
    row = run(settings, n=8, results_dir=tmp_path)
    problem = model_problem(n=8, boundary="dirichlet")
    ml = emin_solver(problem.A, problem.D, coordinates=problem.coordinates, sweeps=1)
    smoother = ml.components["smoother"]
    assert row["solver.sweeps"] == row["solver.smoother.sweeps"] == smoother.sweeps == 2
    assert SHORTHANDS["smoother"][row["solver.smoother"]] is type(smoother)
    assert (row["asked.solver.sweeps"], row["asked.solver.smoother"]) == (1, "auto")
    assert ml.decisions and all(row[f"decided.{k}"] == v for k, v in ml.decisions.items())
    assert json.loads(next(tmp_path.iterdir()).read_text())["format_version"] == 1


def test_what_the_solver_changes_does_not_part_runs():
    runs = sweep({"problem.boundary": ["natural", "dirichlet"]}, n=8, results_dir=None)
    assert list(tables.compare(runs, "problem.boundary")["pairs"]) == [1, 1]


def test_a_key_without_effect_is_empty_and_makes_no_second_run():
    runs = sweep({"solver.minimizer": ["jacobi", "cg"]}, omega=[0.3, 0.4], n=6, results_dir=None)
    assert list(runs["omega"].fillna(-1)) == [0.3, 0.4, -1]


def test_a_value_that_only_the_solver_knows_is_in_the_row():
    row = run(solver="rsamg", n=6, results_dir=None)
    assert row["solver.cycle.overcorrection"] == 1.0
    assert pd.isna(row["asked.solver.cycle.overcorrection"])


def test_totals_are_those_of_the_problems_own_solution():
    plain = model_problem(n=3)
    b = noise(plain.A.shape[0])

    def heated():
        return replace(plain, b=b, totals=lambda x: {"losses.plate": x @ x})

    own, random = (run(problem=heated, rhs=rhs, results_dir=None) for rhs in ("auto", "random"))
    assert own["losses.plate"] == pytest.approx(np.sum(spsolve(plain.A.tocsc(), b) ** 2))
    assert "losses.plate" not in random


def test_a_solver_may_measure_itself():
    class Elsewhere(Direct):
        def run(self, *arguments, **options):
            self.measured = {"setup_seconds": 30.0, "solve_seconds": 12.0, "peak_memory_mb": 1.0}
            return super().run(*arguments, **options)

    row = run(solver=Elsewhere, n=3, results_dir=None)
    assert list(row[["setup_seconds", "total_seconds", "peak_memory_mb"]]) == [30, 42, 1]


def test_a_failing_analysis_loses_no_run(monkeypatch):
    monkeypatch.setattr(analysis, "figures", lambda ml: 1 / 0)
    row = run(n=3, analysis=True, results_dir=None)
    assert row["status"] == "converged"
    assert "ZeroDivisionError" in row["analysis.error"]
