"""Products and transposes of general sparse matrices."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels import inspection, layout, products
from hcurl_emin._parallel.threads import blocks, over_rows, side_by_side
from hcurl_emin.sparse.csr import arrays
from hcurl_emin.sparse.rows import build_rows


def times(M: csr_array, x: np.ndarray) -> np.ndarray:
    y = np.empty(M.shape[0])
    over_rows(products.multiply, len(y), len(M.data), arrays(M), x, y, False)
    return y


def scipy_times(M: csr_array, x: np.ndarray) -> np.ndarray:
    """M @ x to the last digit, since SciPy computes each block of rows."""

    def block_times(start: int, stop: int) -> np.ndarray:
        block, entries = csr_array((stop - start, M.shape[1])), slice(*M.indptr[[start, stop]])
        block.indptr = M.indptr[start : stop + 1] - entries.start
        block.indices, block.data = M.indices[entries], M.data[entries]  # a constructor would copy
        return block @ x

    ranges = blocks(M.shape[0], M.nnz // 10)
    if len(ranges) == 1:
        return M @ x
    return np.concatenate(side_by_side([partial(block_times, *rows) for rows in ranges]))


def squares_times(M: csr_array, x: np.ndarray) -> np.ndarray:
    """The diagonal of M·diag(x)·Mᵀ."""
    y = np.empty(M.shape[0])
    over_rows(products.multiply_squares, len(y), len(M.data), arrays(M), x, y)
    return y


def add_times(y: np.ndarray, M: csr_array, x: np.ndarray) -> None:
    """y += Mx."""
    over_rows(products.multiply, len(y), len(M.data), arrays(M), x, y, True)


def product(A: csr_array, B: csr_array) -> csr_array:
    """AB on the pattern of |A||B|: entries that cancel stay, as zeros."""
    room = 1.1 * A.nnz * B.nnz / max(B.shape[0], 1)
    shape = A.shape[0], B.shape[1]
    return build_rows(products.product, shape, room, arrays(A), arrays(B), B.shape[1])


def add_scaled_rows(P: csr_array, factors: np.ndarray, values: np.ndarray) -> None:
    """P += diag(factors)·V in place, where V has these values on the pattern of P."""
    over_rows(products.add_scaled_rows, P.shape[0], P.nnz, arrays(P), factors, values)


def transpose(M: csr_array) -> csr_array:
    ranges, source = blocks(M.shape[0], M.nnz), arrays(M)
    counts = np.zeros((len(ranges), M.shape[1]), np.uint32)
    shares = list(zip(ranges, counts, strict=True))
    side_by_side([partial(layout.count_columns, *rows, source, own) for rows, own in shares])
    indptr, indices = np.zeros(M.shape[1] + 1, np.int32), np.empty(M.nnz, np.int32)
    layout.place_rows(counts, indptr)
    result = csr_array((np.empty(M.nnz), indices, indptr), shape=M.shape[::-1])
    out = arrays(result)
    side_by_side(
        [partial(layout.scatter_transposed, *rows, source, own, out) for rows, own in shares]
    )
    return result


def diagonal_of(A: csr_array) -> np.ndarray:
    diagonal = np.empty(A.shape[0])
    over_rows(inspection.read_diagonal, len(diagonal), A.nnz, arrays(A), diagonal)
    return diagonal
