import numpy as np
import pandas as pd
import pytest
from ideal_case import distance_from_ideal
from numpy.testing import assert_allclose
from support import KINDS, ROOT, commuting_error, small

from hcurl_emin import run, sweep
from hcurl_emin.lab.config.reference import paper_cells
from hcurl_emin.lab.tables import with_paper
from hcurl_emin.peers import hypre_library
from hcurl_emin.problems.model import model_problem
from hcurl_emin.solvers.rsamg import rsamg_solver, smoothed_rsamg_solver


def assert_matches_paper(runs):
    assert (runs["status"] == "converged").all()
    assert (runs["relative_residual"] <= runs["rtol"]).all()
    assert (runs["cg_iterations"] <= runs["paper_iterations"] + 1).all()
    assert runs["cg_iterations"].sum() <= runs["paper_iterations"].sum()
    assert (runs["operator_complexity"] <= runs["paper_complexity"] + 0.03).all()


@pytest.mark.parametrize(("experiment", "n"), [("paper_2d", [28, 82, 244]), ("paper_3d", [10, 28])])
def test_fresh_runs_reproduce_the_committed_table(experiment, n):
    """In all cells of under a million edges, and on one thread, as the table was made."""
    runs = with_paper(sweep(experiment=experiment, n=n, threads=1, results_dir=None))
    assert_matches_paper(runs)
    table = pd.read_csv(ROOT / "results/paper_tables.csv")
    table = table[table["mesh"].isin(runs["mesh"]) & (table["edges"] < 1e6)]
    fresh, committed = (each.sort_values(["mesh", "n", "sigma"]) for each in (runs, table))
    for column in "mesh", "n", "sigma", "rtol", "edges", "levels", "cg_iterations":
        assert list(fresh[column]) == list(committed[column]), column
    assert_allclose(fresh["operator_complexity"], committed["operator_complexity"], atol=5.1e-4)


def test_the_committed_table_meets_the_paper_in_the_large_cells_too():
    table = pd.read_csv(ROOT / "results/paper_tables.csv")
    assert list(table["paper_iterations"]) == [cell["cg_iterations"] for cell in paper_cells()]
    assert_matches_paper(table)


@pytest.mark.parametrize(("mesh", "n"), [("quad", 28), ("hex", 10)])
def test_the_automatic_tolerance(mesh, n):
    row = run(mesh=mesh, n=n, sigma=1e-4, rtol="auto", results_dir=None)
    A = model_problem(mesh=mesh, n=n, sigma=1e-4).A.toarray()
    # The estimator gives a lower bound.
    assert 0.5 < row["condition_number"] / np.linalg.cond(A / np.diag(A)[:, None], 1) < 1.001
    assert row["rtol"] == row["condition_number"] / 1e16
    assert row["status"] == "converged"


def test_the_ideal_case():
    for kind in ("tri", "quad"):
        assert distance_from_ideal(kind, 3) < 1e-8
        assert distance_from_ideal(kind, 5) < 1e-8
    assert distance_from_ideal("tri", 3, steps=0) > 0.05
    assert distance_from_ideal("tri", 4, irregularity=0.2, steps=0, start="whitney") < 1e-12
    assert distance_from_ideal("tri", 4, irregularity=0.2) < 0.05
    assert distance_from_ideal("tet", 3) > 0.05


# The iterations that were measured, plus one, on each of KINDS: natural, and then Dirichlet.
MOST_ITERATIONS = {
    "emin": [(9, 10), (8, 9), (13, 12), (8, 6)],
    "paper": [(8, 12), (7, 8), (10, 15), (7, 7)],
    "rsamg": [(19, 24), (15, 16), (16, 18), (10, 8)],
    "smoothed_rsamg": [(15, 15), (10, 11), (15, 17), (9, 7)],
    "geometric": [(9, 9), (7, 7), (9, 10), (7, 6)],
    "auxiliary": [(7, 8), (6, 7), (7, 10), (5, 6)],
    "relaxation": [(40, 39), (30, 25), (22, 20), (13, 9)],
    "hypre_ams": [(12, 12), (11, 11), (10, 9), (9, 7)],
}


@pytest.mark.parametrize("boundary", ["natural", "dirichlet"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_solver(kind, boundary):
    most = {k: v[KINDS.index(kind)][boundary == "dirichlet"] for k, v in MOST_ITERATIONS.items()}
    if not hypre_library.is_installed():
        del most["hypre_ams"]
    solvers = [*most, "direct"]
    n = 28 if kind in ("tri", "quad") else 10
    runs = sweep({"problem.boundary": boundary}, mesh=kind, n=n, solver=solvers, results_dir=None)
    assert (runs["status"] == "converged").all()
    counts = runs.set_index("solver")["cg_iterations"]
    assert counts["direct"] == 1
    assert not {solver: counts[solver] for solver in most if counts[solver] > most[solver]}
    assert counts["paper"] <= counts["rsamg"] <= counts["relaxation"]


@pytest.mark.parametrize("boundary", ["natural", "dirichlet"])
def test_reitzinger_schoeberl_commutes(boundary):
    problem = small("tet", boundary)
    plain = rsamg_solver(problem.A, problem.D, max_coarse=10)
    assert set(np.abs(plain.levels[0].P.data)) == {1.0}
    assert commuting_error(plain) == 0
    assert (
        commuting_error(
            smoothed_rsamg_solver(problem.A, problem.D, S=problem.extras["S"](), max_coarse=10)
        )
        < 1e-12
    )


def test_reitzinger_schoeberl_grows():
    coarse, fine = sweep(mesh="tri", n=[28, 82], solver="rsamg", results_dir=None)["cg_iterations"]
    assert fine > 1.6 * coarse


def test_a_missing_hypre_is_explained(monkeypatch):
    monkeypatch.setattr(hypre_library, "is_installed", lambda: False)
    monkeypatch.setattr(hypre_library, "_loaded", hypre_library._loaded.__wrapped__)
    with pytest.raises(ValueError, match="libhypre-dev"):
        run(n=3, solver="hypre_ams", results_dir=None)
