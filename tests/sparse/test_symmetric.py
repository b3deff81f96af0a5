import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_triangular
from support import noise, rough, rows_of

from hcurl_emin.sparse import products
from hcurl_emin.sparse.csr import (
    as_csr,
    with_data,
)
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.sparse.vectors import inverse_permutation
from hcurl_emin.system.ordering import Ordering

pytestmark = pytest.mark.usefixtures("one_and_three_threads")


def symmetric_sweep(A, r):
    order, x = rows_of(A.blocks), np.empty_like(r)
    dense = A.toarray()[order][:, order]
    forward = solve_triangular(dense, r[order], lower=True)
    x[order] = forward + solve_triangular(dense, r[order] - dense @ forward)
    return x


def test_symmetric_products(matrix):
    size, dense = matrix.shape[0], matrix.toarray()
    A, P, x = Symmetric.of(matrix), rough(size, 12), noise(size)
    assert_allclose(A.toarray(), dense, atol=1e-12)
    assert_allclose(A @ x, dense @ x, atol=1e-10)
    assert_array_equal(products.diagonal_of(matrix), np.diag(dense))
    galerkin = P.toarray().T @ dense @ P.toarray()
    assert_allclose(A.galerkin(P, products.transpose(P)).toarray(), galerkin, atol=1e-10)
    values, trace = A.product_on_pattern(P)
    assert_allclose(with_data(P, values).toarray(), (dense @ P) * (P.toarray() != 0), atol=1e-10)
    assert trace == pytest.approx(np.trace(galerkin))


def test_renumbering_drops_small_entries(triangles):
    size, dense = triangles.A.shape[0], triangles.A.toarray()
    old, floor = np.random.default_rng(0).permutation(size).astype(np.uint32), np.full(size, 9.0)
    kept = (abs(dense) > 81) | np.eye(size, dtype=bool)
    A = Symmetric(triangles.A, old, inverse_permutation(old), floor)
    assert_allclose(A.tocsr().toarray(), (dense * kept)[old][:, old])
    D, columns = rough(size, 20), np.arange(20, dtype=np.uint32)[::-1].copy()
    assert_array_equal(Ordering(old, columns).gradient(D).toarray(), D.toarray()[old, ::-1])


@pytest.mark.parametrize("weights", [[1.0], [4 / 3], [1.1, 2.9, 0.7]])
@pytest.mark.parametrize("start", [0.0, 1.0])
def test_gauss_seidel(matrix, weights, start):
    A, (x, b) = Symmetric.of(matrix), noise((2, matrix.shape[0]))
    x *= start
    expected, without_residual = x.copy(), x.copy()
    for weight in weights:
        expected += weight * symmetric_sweep(A, b - matrix @ expected)
    r = A.relax(1 / A.diagonal, x, b, weights)
    assert_allclose(x, expected, atol=1e-11)
    assert_allclose(r, b - matrix @ x, atol=1e-9)
    A.relax(1 / A.diagonal, without_residual, b, weights, with_residual=False)
    assert_allclose(without_residual, expected, atol=1e-11)


def test_gauss_seidel_on_gradients(triangles):
    D = as_csr(triangles.D[:, 8:].multiply(1 + noise(triangles.D.shape[0])[:, None] ** 2))
    N, (x, r) = Symmetric.of(as_csr(D.T @ triangles.A @ D)), noise((2, D.shape[0]))
    expected = x + D @ symmetric_sweep(N, D.T @ r)
    N.relax_potential(1 / N.diagonal, Gradient(D), r, x)
    assert_allclose(x, expected, atol=1e-11)


def test_gradient(triangles):
    D = as_csr(triangles.D[:, 8:].multiply(1 + noise(triangles.D.shape[0])[:, None] ** 2))
    gradient = Gradient(D)
    N = Symmetric.of(triangles.A).on_gradients(gradient).toarray()
    assert_allclose(N, D.toarray().T @ triangles.A.toarray() @ D.toarray(), atol=1e-9)
    values = np.exp(noise(D.shape[0]))
    uneven = [values[star].max() > 9 * values[star].min() for star in D.toarray().T != 0]
    assert_array_equal(gradient.uneven_nodes(values, 9), np.flatnonzero(uneven))
