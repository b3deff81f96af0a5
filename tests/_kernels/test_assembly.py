import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import noise

from hcurl_emin._kernels.assembly import add_cells
from hcurl_emin.sparse.csr import (
    arrays,
    as_csr,
)

pytestmark = pytest.mark.usefixtures("one_and_three_threads")


def test_add_cells():
    unknowns, matrices = np.uint32([[4, 0, 2], [2, 1, 4], [3, 0, 1]]), noise((3, 3, 3))
    expected = np.zeros((5, 5))
    for own, matrix in zip(unknowns, matrices, strict=True):
        expected[np.ix_(own, own)] += matrix
    A = as_csr(expected != 0) * 0.0
    add_cells(arrays(A), unknowns, matrices)
    assert_allclose(A.toarray(), expected)
