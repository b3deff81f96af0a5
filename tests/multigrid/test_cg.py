from itertools import islice

import numpy as np
import pytest
from dense import krylov_space, random_system
from numpy.testing import assert_allclose

from hcurl_emin.components import CG


@pytest.mark.parametrize("dtype", [float, complex])
def test_each_step_is_the_galerkin_solution_on_the_krylov_space(dtype):
    A, M, b = random_system(dtype)
    x = np.zeros_like(b)
    for k, norm in enumerate(islice(CG().iterate(A.dot, M.dot, x, b.copy()), 6), 1):
        V = krylov_space(A, M, b, k)
        assert_allclose(x, V @ np.linalg.solve(V.T @ A @ V, V.T @ b), atol=1e-9)
        assert norm == pytest.approx(np.linalg.norm(b - A @ x))
    assert k == 6


@pytest.mark.parametrize(("of_A", "of_M"), [(-1, 1), (1, -1), (0, 1), (1, np.nan)])
def test_it_stops_before_a_step_without_positive_energy(of_A, of_M):
    A, M, b = random_system(float)
    x = np.zeros_like(b)
    assert not list(CG().iterate((of_A * A).dot, (of_M * M).dot, x, b))
    assert not x.any()
