from dataclasses import dataclass

import numpy as np
import pytest
from dense import CASES, in_energy, pseudoinverse, relaxation_matrix, tiny
from numpy.testing import assert_allclose

from hcurl_emin import emin_solver
from hcurl_emin.analysis import spectrum, two_grid, two_grid_factors
from hcurl_emin.components import SymmetricHiptmair
from hcurl_emin.solvers.direct import Direct
from hcurl_emin.solvers.paper import paper_solver


def dense_factors(ml):
    for fine, coarse in zip(ml.levels, ml.levels[1:], strict=False):
        A, P, relax = fine.A.toarray(), fine.P.toarray(), ml.components["smoother"].setup(fine)
        correction = np.eye(len(A)) - P @ pseudoinverse(coarse.A.toarray()) @ P.T @ A
        T = relaxation_matrix(relax, A, True) @ correction @ relaxation_matrix(relax, A, False)
        yield abs(np.linalg.eigvals(in_energy(T, A))).max()


@pytest.mark.parametrize("build", [emin_solver, paper_solver], ids=["emin", "paper"])
@pytest.mark.parametrize("case", CASES)
def test_the_factors_are_the_dense_ones(case, build, monkeypatch):
    problem = tiny(case, n=13)
    ml = build(problem.A, problem.D, max_coarse=10, ordering="given")
    expected = list(dense_factors(ml))
    assert len(expected) >= 2
    assert_allclose(two_grid_factors(ml), expected, atol=0.01)
    monkeypatch.setattr(two_grid, "LARGEST_DENSE", 0)  # the coarse solve of a large level
    assert_allclose(two_grid_factors(ml), expected, atol=0.01)


def test_the_smoother_runs_in_the_order_of_the_solver():
    problem = tiny("dirichlet")
    factors = []
    for ordering in "breadth_first", "given":
        ml = paper_solver(problem.A, problem.D, ordering=ordering, max_levels=2, max_coarse=1)
        factors += list(two_grid_factors(ml))
        assert factors[-1] == pytest.approx(1 - spectrum(ml)[0], abs=1e-4)
    assert abs(factors[0] - factors[1]) > 1e-2


@dataclass(frozen=True)
class BadOnOneLevel:
    depth: int

    def setup(self, level):
        def too_damped(x, b, reverse):
            x += 1e-5 * (b - level.A @ x) / level.A.diagonal()

        return too_damped if level.depth == self.depth else SymmetricHiptmair().setup(level)


@pytest.mark.parametrize("depth", [0, 1])
def test_the_level_of_a_users_bad_smoother_is_found(depth):
    problem = tiny("natural", n=14)
    ml = emin_solver(problem.A, problem.D, smoother=BadOnOneLevel(depth), max_coarse=10)
    factors = two_grid_factors(ml)
    assert factors[depth] == pytest.approx(1, abs=1e-3)
    assert np.delete(factors, depth).max() < 0.5


def test_one_level_has_no_factor_and_other_solvers_are_refused():
    problem = tiny("natural")
    assert two_grid_factors(emin_solver(problem.A, problem.D, max_levels=1)).shape == (0,)
    with pytest.raises(TypeError, match="spectrum and slowest_mode take any solver"):
        two_grid_factors(Direct(problem.A, problem.D))
