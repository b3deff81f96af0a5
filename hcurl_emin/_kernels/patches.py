"""Block Gauss-Seidel on the edges around each node."""

import numpy as np

from hcurl_emin._kernels.common import Array, Csr, kernel, span


@kernel
def patch_sweep(
    nodes: Array, A: Csr, incident: Csr, offsets: Array, inverses: Array, x: Array, r: Array
) -> None:
    """Solve for each node's edges in turn, and keep r the residual of x."""
    indptr, indices, data = A
    first, edges, _ = incident
    change = np.empty(len(x))
    for node in nodes:
        place = offsets[node]
        for k in span(first[node], first[node + 1]):
            total = 0.0
            for m in span(first[node], first[node + 1]):
                total += inverses[place] * r[edges[m]]
                place += 1
            change[edges[k]] = total
        for k in span(first[node], first[node + 1]):
            edge = edges[k]
            x[edge] += change[edge]
            for m in span(indptr[edge], indptr[edge + 1]):
                r[indices[m]] -= data[m] * change[edge]
