import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import diags_array
from support import noise, rough

from hcurl_emin.sparse.cholesky import cholesky, minimum_degree_ranks
from hcurl_emin.sparse.csr import as_csr


def definite(size, seed):
    """From a diagonal matrix to a dense one, as the size grows."""
    B = rough(size, max(size // 4, 1), seed)
    return as_csr(B @ B.T + diags_array(np.ones(size)))


@pytest.mark.parametrize("columns", [(), (8,)])
@pytest.mark.parametrize("phase", [0, 1j])
@pytest.mark.parametrize("size", [1, 2, 9, 25, 70])
def test_it_solves_as_lapack_does(size, phase, columns):
    A = definite(size, size) + phase * definite(size, size + 1)
    x = noise((size, *columns)) * (1 + phase)
    expected = np.linalg.solve(A.toarray(), x)
    cholesky(as_csr(A, A.dtype)).solve_in_place(x)
    assert_allclose(x, expected, atol=1e-5)


def test_the_limit_counts_the_entries_of_the_dense_factor():
    A = definite(40, 0)
    entries = np.count_nonzero(np.tril(np.linalg.cholesky(A.toarray()), -1))
    assert cholesky(A, entries) and cholesky(A, entries - 1) is None


def test_minimum_degree_leaves_a_tree_without_fill():
    size, rng = 60, np.random.default_rng(0)
    tree = np.zeros((size, size))
    tree[np.arange(1, size), rng.integers(0, np.arange(1, size))] = 1
    A = as_csr(tree + tree.T + size * np.eye(size))
    order = np.argsort(minimum_degree_ranks(A))
    assert cholesky(A, size - 1) is None and cholesky(A[order][:, order], size - 1)
