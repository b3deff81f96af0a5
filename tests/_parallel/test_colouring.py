from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import long_band, noise, ragged_band, rows_of

from hcurl_emin._parallel import threads, using_threads
from hcurl_emin.problems.model import model_problem
from hcurl_emin.sparse.csr import as_csr, from_arrays
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.sparse.vectors import inverse_permutation
from hcurl_emin.system.ordering import breadth_first_order, callers_order


def test_fewer_threads_than_blocks_give_the_same_digits(monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    with using_threads(3):
        A = Symmetric.of(long_band(900))
    results = []
    for count in 1, 2, 3:
        x, b = noise((2, len(A)))
        with using_threads(count):
            results.append([A @ x, A.relax(1 / A.diagonal, x, b, [1.2, 2.0]), x])
    assert_array_equal(results[1:], results[:2])


@pytest.mark.parametrize("count", [2, 3, 8])
@pytest.mark.parametrize(("kind", "n"), [("tri", 30), ("tet", 8)])
@pytest.mark.parametrize("order", ["breadth first", "given", "random"])
def test_no_two_threads_write_to_one_row(order, kind, n, count, monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    problem = model_problem(mesh=kind, n=n)
    D = problem.D[:, problem.coordinates[:, 0] > 0]  # the edges in this wall lose both nodes
    numbering = (breadth_first_order if order == "breadth first" else callers_order)(D)
    old = numbering.edges
    if order == "random":
        np.random.default_rng(0).shuffle(old)
    with using_threads(count):
        A = Symmetric(problem.A, old, inverse_permutation(old), 0.0 * old, numbering.unbanded)
    assert abs(A.tocsr() - problem.A[old][:, old]).max() < 1e-12
    assert_independent(A)
    if order == "breadth first" and count == 2:
        assert np.diff(A.blocks[-2:]).all()


def assert_independent(A):
    assert sorted(rows_of(A.blocks)) == list(range(len(A)))
    U = from_arrays(A.upper, (len(A), len(A)))
    for colour in A.blocks:
        written = [{*rows, *U[rows].indices} for rows in map(rows_of, colour)]
        assert not any(one & other for one, other in combinations(written, 2))


@pytest.mark.parametrize("count", [2, 3])
def test_a_wide_band_is_one_block(count, monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    with using_threads(count):
        assert Symmetric.of(ragged_band(600)).blocks.tolist() == [[[0, 600]]]


@pytest.mark.parametrize("seed", range(30))
def test_any_pattern_gets_independent_blocks(seed, monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    rng = np.random.default_rng(seed)
    size, unbanded = rng.integers([20, 0], [200, 3]).tolist()
    gaps = abs(np.subtract.outer(range(size), range(size)))
    pattern = (gaps <= size * rng.random() ** 2) & (rng.random(gaps.shape) < rng.random() ** 2)
    pattern[size - unbanded :] = True
    dense, same = 1.0 * (pattern | pattern.T | (gaps == 0)), np.arange(size, dtype=np.uint32)
    with using_threads(2 + seed % 3):
        A = Symmetric(as_csr(dense), same, same, np.zeros(size), unbanded)
        assert_allclose(A @ noise(size), dense @ noise(size), atol=1e-12)
    assert_independent(A)


@pytest.mark.parametrize("count", [2, 4])
def test_threads_share_a_thin_level_evenly(count, monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    size = 600
    widest_band = size // (3 * count)
    gaps = abs(np.subtract.outer(range(size), range(size)))
    with using_threads(count):
        A = Symmetric.of(as_csr(1.0 * (gaps <= widest_band)))
    entries = np.diff(A.upper[0][A.blocks]).sum(axis=2)
    assert entries.sum() / entries.max(axis=1).sum() > 0.9 * count
