import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import noise, rough

from hcurl_emin.sparse import products
from hcurl_emin.sparse.csr import (
    column_of_largest,
)

pytestmark = pytest.mark.usefixtures("one_and_three_threads")


def test_products():
    A, B, x = rough(40, 30), rough(30, 20, 1), noise(30)
    dense = A.toarray()
    assert_allclose(products.times(A, x), dense @ x, atol=1e-14)
    assert_allclose(products.squares_times(A, x), dense**2 @ x, atol=1e-14)
    assert_allclose(products.product(A, B).toarray(), dense @ B.toarray())
    assert_array_equal(products.transpose(A).toarray(), dense.T)
    assert_array_equal(column_of_largest(A), np.where(dense.any(1), dense.argmax(1), -1))
    products.add_scaled_rows(A, noise(40), A.data.copy())
    assert_allclose(A.toarray(), (1 + noise(40))[:, None] * dense)
