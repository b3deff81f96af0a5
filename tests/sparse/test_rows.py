import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import rough

from hcurl_emin._kernels import products as product_kernels
from hcurl_emin.sparse import products, rows
from hcurl_emin.sparse.csr import arrays
from hcurl_emin.sparse.rows import build_rows

pytestmark = pytest.mark.usefixtures("one_and_three_threads")


@pytest.mark.parametrize("work", [0, 1000], ids=["whole", "in blocks"])
def test_a_product_outgrows_its_room(work):
    A = rough(200, 200)
    C = build_rows(product_kernels.product, A.shape, 1, arrays(A), arrays(A), 200, work=work)
    assert_allclose(C.toarray(), A.toarray() @ A.toarray())


def test_only_the_true_count_of_entries_can_be_too_large(monkeypatch):
    A = rough(200, 200)
    square = products.product(A, A)
    arguments = product_kernels.product, A.shape, 10**9, arrays(A), arrays(A), 200
    monkeypatch.setattr(rows, "MOST_ENTRIES", square.nnz + 200)
    assert_array_equal(build_rows(*arguments).data, square.data)
    monkeypatch.setattr(rows, "MOST_ENTRIES", square.nnz - 1)
    with pytest.raises(ValueError, match="coarse matrix would have over"):
        build_rows(*arguments)
