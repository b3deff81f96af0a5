"""A block of right-hand sides gives what its columns give one by one."""

import numpy as np
import pytest
from dense import tiny
from numpy.testing import assert_allclose
from support import noise, small

from hcurl_emin import ConvergenceWarning, emin_solver
from hcurl_emin._kernels.packs import WIDTH
from hcurl_emin.problems.devices import device_problem


def assert_cycle_takes_blocks(ml):
    A = ml._level.A
    block = A @ noise((A.shape[0], WIDTH))
    one_by_one = np.transpose([ml._cycle(column.copy()) for column in block.T])
    assert_allclose(A @ ml._cycle(block), A @ one_by_one, atol=1e-7 * abs(block).max())
    assert_allclose(ml._level.edges @ block, A @ block, atol=1e-12 * abs(A @ block).max())


@pytest.mark.usefixtures("one_and_three_threads")
@pytest.mark.parametrize("settings", [{}, {"smoother": "symmetric", "max_levels": 1}], ids=str)
@pytest.mark.parametrize("case", ["natural", "conductor in air", "complex in air", "iron"])
def test_the_cycle_on_a_block(case, settings):
    problem = tiny(case, n=22)
    assert_cycle_takes_blocks(emin_solver(problem.A, problem.D, threads=3, **settings))


def test_the_reinforced_cycle_on_a_block():
    problem = device_problem("motor", edges=5000, frequency=50)
    ml = emin_solver(problem.A, problem.D)
    assert ml.decisions["potential_cycle"] and ml.decisions["thin_layer_edges"]
    assert_cycle_takes_blocks(ml)


@pytest.mark.parametrize("columns", [5, 11])
def test_each_column_meets_its_own_tolerance_in_as_many_steps(columns, monkeypatch):
    problem = small("tet", "dirichlet")
    ml, A = emin_solver(problem.A, problem.D), problem.A
    B = noise((A.shape[0], columns)) * np.logspace(-150, 150, columns)
    B[:, 1] = 0
    alone, single_runs, run = [ml.run(b) for b in B.T], [], ml.run
    monkeypatch.setattr(ml, "run", lambda b, **k: single_runs.append(1) or run(b, **k))
    X = ml.solve(B, residuals=(history := []))
    assert len(single_runs) == {5: 0, 11: 3}[columns]
    assert len(history) - 1 == max(outcome.iterations for outcome in alone)
    for x, outcome in zip(X.T, alone, strict=True):
        assert_allclose(x, outcome.x, atol=1e-7 * abs(outcome.x).max())
    assert ml.solve(B, X, residuals=history, return_info=True)[1] == 0
    assert len(history) == 1


def test_one_bad_column_is_named_and_spoils_no_other():
    problem = tiny("conductor in air", n=22)
    ml, A = emin_solver(problem.A, problem.D), problem.A
    B = A @ noise((A.shape[0], 6))
    B[:, 2] = noise(A.shape[0], 1)
    with pytest.warns(ConvergenceWarning, match="incompatible"):
        X = ml.solve(B)
    misses = np.linalg.norm(B - A @ X, axis=0) > 1e-8 * np.linalg.norm(B, axis=0)
    assert list(np.flatnonzero(misses)) == [2]
    assert ml.solve(np.delete(B, 2, axis=1), maxiter=2, return_info=True)[1] == 2
