"""Summing the cells' matrices."""

import numpy as np

from hcurl_emin._kernels.common import Array, Csr, kernel, span


@kernel
def add_cells(A: Csr, unknowns: Array, matrices: Array) -> None:
    """Add each cell's matrix at its unknowns. The pattern of A must have a place for each entry."""
    indptr, indices, data = A
    place = np.empty(len(indptr), np.uint32)
    for cell in span(0, len(unknowns)):
        for a in span(0, unknowns.shape[1]):
            row = unknowns[cell, a]
            for k in span(indptr[row], indptr[row + 1]):
                place[indices[k]] = k
            for b in span(0, unknowns.shape[1]):
                data[place[unknowns[cell, b]]] += matrices[cell, a, b]
