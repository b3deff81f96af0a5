"""Finding the rows of D whose signs disagree with A's."""

import numpy as np

from hcurl_emin.kernels.common import Array, Csr, kernel, span

LARGEST_STAR = 64


@kernel
def cheapest_signs(
    start: int, stop: int, nodes: Array, A: Csr, incident: Csr, flips: Array, energies: Array
) -> None:
    """For each node, signs of its edges that give its gradient little energy, and that energy.

    B is A on the node's edges, scaled by its column of D. Inverse iteration finds B's lowest
    eigenvector, whose signs are tried. `flips` runs over the entries of `incident` = Dᵀ.
    """
    indptr, indices, data = A
    first, edges, weights = incident
    local = np.zeros(len(indptr) - 1, np.uint8)  # counted from one; column 0 takes all others
    B = np.zeros((LARGEST_STAR + 1, LARGEST_STAR + 1))
    L, v = np.zeros((LARGEST_STAR + 1, LARGEST_STAR + 1)), np.zeros(LARGEST_STAR + 1)
    for place in span(start, stop):
        node = nodes[place]
        base, end = np.int64(first[node]) - 1, np.int64(first[node + 1] - first[node]) + 1
        if end > LARGEST_STAR + 1:
            continue
        for a in span(1, end):
            local[edges[base + np.int64(a)]] = a
        for a in span(1, end):
            edge = edges[base + np.int64(a)]
            for b in span(1, end):
                B[a, b] = 0.0
            for k in span(indptr[edge], indptr[edge + 1]):
                B[a, local[indices[k]]] = data[k]
        for a in range(1, end):  # Cholesky, shifted since B may be singular
            local[edges[base + a]] = 0
            for b in range(1, a + 1):
                B[a, b] *= weights[base + a] * weights[base + b]
                total = B[a, b]
                for c in span(1, b):
                    total -= L[a, c] * L[b, c]
                L[a, b] = total * L[b, b] if b < a else (total + 1e-6 * B[a, a]) ** -0.5
            v[a] = 1.0 / (a + 0.3)
        for _ in range(3):
            for a in range(1, end):
                total = v[a] * B[a, a]
                for c in span(1, a):
                    total -= L[a, c] * v[c]
                v[a] = total * L[a, a]
            for a in range(end - 1, 0, -1):
                v[a] *= L[a, a]
                for c in span(1, a):
                    v[c] -= L[a, c] * v[a]
        energy = 0.0
        for a in range(1, end):
            flips[base + a] = v[a] < 0
            energy += B[a, a]
            for b in span(1, a):
                energy += 2 * B[a, b] if (v[a] < 0) == (v[b] < 0) else -2 * B[a, b]
        energies[place] = energy
