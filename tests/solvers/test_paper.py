import numpy as np
import pandas as pd
import pytest
from ideal_case import distance_from_ideal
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


@pytest.mark.parametrize(("experiment", "n"), [("paper_2d", [28, 82]), ("paper_3d", [10, 28])])
def test_the_small_cells(experiment, n):
    runs = with_paper(sweep(experiment=experiment, n=n, results_dir=None))
    assert len(runs) == 20
    assert_matches_paper(runs)


def test_the_committed_table_has_all_cells():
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


@pytest.mark.parametrize("boundary", ["natural", "dirichlet"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_solver(kind, boundary):
    solvers = [
        "emin",
        "paper",
        "rsamg",
        "smoothed_rsamg",
        "geometric",
        "auxiliary",
        "relaxation",
        "direct",
    ]
    solvers += ["hypre_ams"] * hypre_library.is_installed()
    n = 28 if kind in ("tri", "quad") else 10
    runs = sweep({"problem.boundary": boundary}, mesh=kind, n=n, solver=solvers, results_dir=None)
    assert (runs["status"] == "converged").all()
    counts = runs.set_index("solver")["cg_iterations"]
    assert counts["direct"] == 1
    assert counts["geometric"] <= 12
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
