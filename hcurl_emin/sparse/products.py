"""Products and transposes of general sparse matrices."""

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels import inspection, layout, products
from hcurl_emin._parallel import over_rows
from hcurl_emin.sparse.csr import arrays, from_arrays
from hcurl_emin.sparse.rows import build_rows
from hcurl_emin.sparse.vectors import empty


def times(M: csr_array, x: np.ndarray) -> np.ndarray:
    y = empty(M.shape[0], x)
    over_rows(products.multiply, len(y), len(M.data), arrays(M), x, y, False)
    return y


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
    def count(start: int, stop: int) -> tuple[int, np.ndarray]:
        counts = np.zeros(M.shape[1], np.uint32)
        layout.count_columns(start, stop, arrays(M), counts)
        return start, counts

    def scatter(start: int, stop: int) -> None:
        layout.scatter_transposed(start, stop, arrays(M), cursors[starts.index(start)], out)

    starts, counts = zip(*over_rows(count, M.shape[0], M.nnz), strict=True)
    out = np.zeros(M.shape[1] + 1, np.uint32), np.empty(M.nnz, np.uint32), np.empty_like(M.data)
    layout.place_rows(cursors := np.array(counts), out[0])
    over_rows(scatter, M.shape[0], M.nnz)
    return from_arrays(out, M.shape[::-1])


def diagonal_of(A: csr_array) -> np.ndarray:
    diagonal = np.empty(A.shape[0], A.dtype)
    over_rows(inspection.read_diagonal, len(diagonal), A.nnz, arrays(A), diagonal)
    return diagonal


def row_sizes(A: csr_array) -> np.ndarray:
    """The sum of |real part| + |imaginary part| over each row."""
    sizes = np.empty(A.shape[0])
    over_rows(inspection.sum_sizes, len(sizes), A.nnz, arrays(A), sizes)
    return sizes
