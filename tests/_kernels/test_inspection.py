import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import noise, rough

from hcurl_emin._kernels import (
    inspection,
    signs,
)
from hcurl_emin._parallel import threads
from hcurl_emin.sparse import products
from hcurl_emin.sparse.csr import (
    arrays,
    as_csr,
    with_data,
)
from hcurl_emin.sparse.symmetric import Symmetric

pytestmark = pytest.mark.usefixtures("one_and_three_threads")


def test_count_disorder():
    rng = np.random.default_rng(0)
    rows = [rng.integers(6, size=length) for length in rng.integers(4, size=60)]
    indptr, indices = np.cumsum([0, *map(len, rows)], dtype=np.uint32), np.concatenate(rows)
    found = threads.over_rows(inspection.count_disorder, 60, 60, indptr, np.uint32(indices))
    assert sum(found) == sum((np.diff(row) <= 0).sum() for row in rows)


def test_count_irregular_edges():
    D = as_csr(np.array([[2, -2, 0], [1, 1, 0], [0, 0, 1], [1, -1, 1], [0, 0, 0], [0, -1, 1]]))
    found = [inspection.count_irregular_edges(i, i + 1, arrays(D)) for i in range(6)]
    assert found == [0, 1, 1, 1, 1, 0]
    assert inspection.count_irregular_edges(0, 6, arrays(with_data(D, 0 * D.data))) == 6


def test_probes():
    diagonal, probes, floor = np.append(noise(999), 0), np.empty((1000, 2)), np.empty(1000)
    inspection.make_probes(0, 1000, diagonal, 25.0, 0.01, probes, floor)
    assert_allclose(probes[:, 0], np.append(abs(diagonal[:-1]) ** -0.5, 0.2))
    assert_allclose(floor, np.sqrt(0.01 * abs(diagonal)))
    assert_allclose(np.sort(probes[:, 1]), np.linspace(0, 1, 1000), atol=0.05)
    assert abs(np.corrcoef(probes[1:, 1], probes[:-1, 1])[0, 1]) < 0.1


def test_survey():
    A, probes, counts = rough(30, 30), noise((30, 2)), np.empty(30, np.int32)
    w, v = probes.T
    B = w[:, None] * A.toarray() * w
    skew = inspection.survey_rows(0, 30, arrays(A), probes, 0.2, counts)
    assert skew == pytest.approx((B * (v - v[:, None])).sum())
    assert_array_equal(counts, (abs(B) > 0.2).sum(axis=1))


def test_cheapest_signs(triangles):
    flipped = triangles.D.T.tocsr()[[27]].indices[:2]
    D = as_csr(triangles.D.multiply(np.where(np.isin(range(161), flipped), -1, 1)[:, None]))
    Dt, flips, energies = products.transpose(D), np.zeros(D.nnz, bool), np.zeros(1)
    A, right = Symmetric.of(triangles.A), (triangles.D.T @ triangles.A @ triangles.D)[27, 27]
    for wanted, expected in (1e-9, 0.0), (0.01, right):  # the first is out of reach
        star = np.array([27]), A.upper, A.diagonal, arrays(Dt)
        signs.cheapest_signs(0, 1, *star, np.array([wanted]), flips, energies)
        assert energies[0] == pytest.approx(expected)
