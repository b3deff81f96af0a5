import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import rough

from hcurl_emin._kernels import (
    layout,
)
from hcurl_emin.sparse.csr import (
    arrays,
)
from hcurl_emin.sparse.rows import build_rows

pytestmark = pytest.mark.usefixtures("one_and_three_threads")


def test_renumbering_drops_columns():
    D, places = rough(30, 20), np.full(20, layout.DROPPED)
    places[[3, 4, 19]] = 0, 1, 2
    arguments = arrays(D), np.arange(30, dtype=np.uint32), places
    found = build_rows(layout.renumbered_rows, (30, 3), D.nnz, *arguments)
    assert_array_equal(found.toarray(), D.toarray()[:, [3, 4, 19]])


def test_coupling_ranges(triangles):
    A, (first, last) = triangles.A, np.empty((2, 3), np.uint32)
    new, rows = np.random.default_rng(0).permutation(A.shape[0]).astype(np.uint32), [5, 90, 7]
    layout.coupling_ranges(0, 3, arrays(A), np.uint32(rows), new, 1 + new[rows].max(), first, last)
    coupled = [new[A[[row]].indices] for row in rows]
    assert list(first) == [each.min() for each in coupled]
    assert list(last) == [each[each <= new[rows].max()].max() for each in coupled]
