import numpy as np
import pytest
from dense import (
    MAIN_CASES,
    energy_basis,
    hierarchy,
    pseudoinverse,
    relaxation_matrix,
    tiny,
    vectors,
)
from numpy.testing import assert_allclose

from hcurl_emin.components import DirectSolve, SmoothingSolve, SymmetricHiptmair
from hcurl_emin.multigrid import coarsest
from hcurl_emin.solvers.paper import paper_solver


@pytest.mark.parametrize("factors", ["dense", "sparse"])
@pytest.mark.parametrize("case", [*MAIN_CASES, "iron"])
def test_the_direct_solve_is_exact_symmetric_and_bounded(case, factors, monkeypatch):
    monkeypatch.setattr(coarsest, "LARGEST_DENSE", 0 if factors == "sparse" else 10**6)
    for level in hierarchy(case, max_levels=2).levels:
        A, solve, (u, v) = level.A.toarray(), DirectSolve().setup(level), vectors(2, level)
        b, c = A @ u, A @ v
        x = solve(b)
        assert type(solve).__name__.lower().startswith(factors)
        if factors == "dense" or level.depth == 0:  # the sparse factors see only single nodes
            assert solve.singular == (energy_basis(A).shape[1] < len(A))
        assert_allclose(b, A @ u)
        assert_allclose(A @ x, b, atol=1e-6 * abs(b).max())
        assert c @ x == pytest.approx(c @ pseudoinverse(A) @ b, rel=1e-6)
        assert c @ x == pytest.approx(b @ solve(c), rel=1e-6)
        assert abs(x).max() < 100 * abs(u).max()


def test_a_level_that_is_all_rounding_gets_no_correction():
    level = hierarchy("no conductor", 11, max_coarse=1, max_levels=3).levels[-1]
    assert abs(level.A).max() < 1e-12
    assert not DirectSolve().setup(level)(vectors(1, level)[0]).any()


@pytest.mark.parametrize("case", MAIN_CASES)
def test_the_smoothing_solve_is_twice_its_sweeps(case):
    level = hierarchy(case, max_levels=2).levels[1]
    A, (x,) = level.A.toarray(), vectors(1, level)
    sweep = relaxation_matrix(SymmetricHiptmair().setup(level), A, False)
    expected = x - np.linalg.matrix_power(sweep, 6) @ x
    assert_allclose(SmoothingSolve(3).setup(level)(A @ x), expected, atol=1e-9)


def test_a_smooth_field_of_negative_energy_is_refused():
    """Curl curl - k² on the fields without divergence, whose gradients keep their energy."""
    A, D = tiny("natural").A.toarray(), tiny("natural").D
    smooth = np.linalg.solve(A, tiny("no conductor").A @ np.ones(len(A)))
    force = A @ smooth
    with pytest.raises(ValueError, match="A is indefinite"):
        paper_solver(A - 1.5 * np.outer(force, force) / (smooth @ force), D, max_levels=1)
