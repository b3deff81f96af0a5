import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import noise

from hcurl_emin._kernels import (
    vectors,
)
from hcurl_emin.sparse.vectors import gathered, inverse_permutation, reciprocal

pytestmark = pytest.mark.usefixtures("one_and_three_threads")


def test_vectors():
    x, y, p, Ap = noise((4, 50))
    assert vectors.dot(0, 50, x, y) == pytest.approx(x @ y)
    expected = x + 0.3 * p, y - 0.3 * Ap, 0.7 * p + Ap
    assert vectors.advance(0, 50, 0.3, p, Ap, x, y) == pytest.approx(expected[1] @ expected[1])
    vectors.scale_and_add(0, 50, 0.7, p, Ap)
    assert_allclose((x, y, p), expected)
    assert_array_equal(gathered(x, np.uint32([7, 2, 7])), x[[7, 2, 7]])
    assert_array_equal(reciprocal(x, 0.5, abs(y)), np.where(abs(x) > 0.5 * abs(y), 1 / x, 0))
    assert_array_equal(inverse_permutation(x.argsort().astype(np.uint32)), x.argsort().argsort())
