"""The nodal matrix that guides coarsening when the caller gives none."""

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.multigrid.operator import Operator
from hcurl_emin.sparse.csr import entry_rows, with_data


def guide_from_operator(operator: Operator) -> csr_array:
    """DᵀAD, and where σ = 0 makes that vanish, a graph Laplacian too faint to matter elsewhere."""
    N, void = operator.N, operator.void_nodes
    if not void.any():
        return N
    rows, lengths = entry_rows(N), np.diff(N.indptr)
    faint = operator.noise * operator.node_magnitude / np.maximum(lengths, 1)
    touched = void[rows] | void[N.indices]
    data = np.where(touched, -np.minimum(faint[rows], faint[N.indices]), N.data)
    on_diagonal = rows == N.indices
    sums = np.bincount(rows, data * (touched & ~on_diagonal), len(void))
    data[on_diagonal] = (np.where(void, 0, operator.nodes.diagonal) - sums)[rows[on_diagonal]]
    return with_data(N, data)
