"""Between SciPy's CSR matrices and the kernels' tuples of arrays."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels.common import Csr
from hcurl_emin._kernels.inspection import count_disorder
from hcurl_emin._parallel import over_rows

MOST_ENTRIES = np.iinfo(np.int32).max


def as_csr(matrix: Any, dtype: Any = np.float64) -> csr_array:
    """Any matrix in the form that the kernels take. Arrays that already fit are shared."""
    M = csr_array(matrix, dtype=dtype)
    if M.nnz > MOST_ENTRIES:
        raise ValueError(f"A matrix has {M.nnz:,} entries; at most {MOST_ENTRIES:,} are supported.")
    data = np.require(M.data, requirements=["C", "W"])
    indices, indptr = (np.require(part, np.int32, ["C", "W"]) for part in (M.indices, M.indptr))
    M = csr_array((data, indices, indptr), shape=M.shape)
    if any(over_rows(count_disorder, M.shape[0], M.nnz // 2, *arrays(M)[:2])):
        M = M.copy()
        M.sum_duplicates()
    M.has_canonical_format = True
    return M


def arrays(M: csr_array) -> Csr:
    return M.indptr.view(np.uint32), M.indices.view(np.uint32), M.data


def from_arrays(parts: Csr, shape: tuple[int, int]) -> csr_array:
    indptr, indices, data = parts
    return csr_array((data, indices.view(np.int32), indptr.view(np.int32)), shape=shape)


def with_data(M: csr_array, data: np.ndarray) -> csr_array:
    """Other values on the pattern of M."""
    return csr_array((data, M.indices, M.indptr), shape=M.shape)


def entry_rows(M: csr_array) -> np.ndarray:
    """The row of each stored entry."""
    return np.repeat(np.arange(M.shape[0], dtype=np.int32), np.diff(M.indptr))


def only_entries(M: csr_array, kept: np.ndarray) -> csr_array:
    """M with those of its stored entries that `kept` marks."""
    places = np.flatnonzero(kept)
    indptr = np.searchsorted(places, M.indptr).astype(np.int32)
    return csr_array((M.data.take(places), M.indices.take(places), indptr), shape=M.shape)


def column_of_largest(M: csr_array) -> np.ndarray:
    """The column of each row's largest entry, and -1 for an empty row."""
    rows, largest = entry_rows(M), np.full(M.shape[0], -np.inf)
    np.maximum.at(largest, rows, M.data)
    places, columns = np.flatnonzero(M.data == largest[rows]), np.full(M.shape[0], -1, np.int32)
    distinct, first = np.unique(rows[places], return_index=True)
    columns[distinct] = M.indices[places[first]]
    return columns
