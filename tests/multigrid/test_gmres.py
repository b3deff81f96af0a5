from itertools import islice

import numpy as np
import pytest
from dense import hierarchy, krylov_space, random_system
from numpy.testing import assert_allclose
from own_components import HiptmairJacobi
from support import iterations, noise

from hcurl_emin.components import GMRES


@pytest.mark.parametrize("restart", [1, 3, 50])
@pytest.mark.parametrize("dtype", [float, complex])
def test_each_step_has_the_least_residual_on_the_krylov_space(dtype, restart):
    A, M, b = random_system(dtype)
    M, x, start = np.tril(M), np.zeros_like(b), np.zeros_like(b)
    for k, norm in enumerate(islice(GMRES(restart).iterate(A.dot, M.dot, x, b.copy()), 7)):
        V = krylov_space(A, M, b - A @ start, k % restart + 1)
        expected = start + V @ np.linalg.lstsq(A @ V, b - A @ start)[0]
        assert_allclose(x, expected, atol=1e-9)
        assert norm == pytest.approx(np.linalg.norm(b - A @ x))
        start = expected if (k + 1) % restart == 0 else start
    assert k == 6


def test_the_preconditioner_may_change_from_step_to_step():
    A, _, b = random_system(float)
    x, rng = np.zeros_like(b), np.random.default_rng(1)
    steps = GMRES().iterate(A.dot, lambda r: rng.uniform(0.5, 1, len(r)) * r, x, b.copy())
    *_, norm = islice(steps, 10)
    assert norm == pytest.approx(np.linalg.norm(b - A @ x))
    assert norm < 0.1 * np.linalg.norm(b)


def test_it_ends_at_the_solution_and_at_nan():
    b, x = np.array([2.0, 0.0]), np.zeros(2)
    assert list(GMRES().iterate(lambda v: 2 * v, np.copy, x, b.copy())) == [0]
    assert list(x) == [1, 0]
    assert not list(GMRES().iterate(np.copy, lambda v: np.nan * v, x, b))
    assert list(x) == [1, 0]


class OnlyBefore:
    def setup(self, level):
        relax = HiptmairJacobi().setup(level)
        return lambda x, b, reverse: None if reverse else relax(x, b, False)


def test_it_takes_a_cycle_that_defeats_cg():
    ml = hierarchy("dirichlet", smoother=OnlyBefore(), krylov="gmres")
    assert iterations(ml, ml.A) <= 29
    outcome = hierarchy("dirichlet", smoother=OnlyBefore()).run(noise(ml.A.shape[0]), maxiter=60)
    assert "OnlyBefore" in outcome.message
    assert "krylov='gmres'" in outcome.message


def test_a_complex_b_with_a_real_matrix_and_an_incompatible_one():
    ml = hierarchy("no conductor", krylov="gmres")
    b = noise(ml.A.shape[0]) + 1j * noise(ml.A.shape[0], 1)
    assert iterations(ml, ml.A, ml.A @ b) <= 7
    outcome = ml.run(b, maxiter=60)
    assert "b is incompatible" in outcome.message
    assert outcome.relative_residual <= 1
