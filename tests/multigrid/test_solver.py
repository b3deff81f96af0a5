import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import compatible, noise, small

from hcurl_emin import ConvergenceWarning, emin_solver
from hcurl_emin.problems.model import model_problem


def test_the_arguments_of_solve():
    problem = small()
    ml, b, seen = emin_solver(problem.A, problem.D), compatible(problem.A), []
    x = ml.solve(b, tol=1e-10, callback=seen.append)
    assert_allclose(seen[-1], x)
    assert ml.run(b, x0=x).iterations == 0
    *_, before, last = ml.run(b, rtol=0, atol=1e-2 * np.linalg.norm(b)).residuals
    assert last <= 1e-2 * np.linalg.norm(b) < before
    assert ml.solve(b, maxiter=2, return_info=True)[1] == 2
    with pytest.warns(ConvergenceWarning, match="max_iterations"):
        ml.solve(b, maxiter=2)
    assert "Operator complexity" in str(ml)


def test_rounding_ends_the_solve_early():
    problem = model_problem(mesh="tri", n=100, sigma=1e-7)
    b = noise(problem.A.shape[0])
    outcome = emin_solver(problem.A, problem.D).run(b)
    assert outcome.status == "stagnated"
    assert outcome.iterations <= 20  # 14 were measured, but rounding decides the last restarts
    true = np.linalg.norm(b - problem.A @ outcome.x) / np.linalg.norm(b)
    assert 1e-8 < true == pytest.approx(outcome.relative_residual)
