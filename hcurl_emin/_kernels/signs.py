"""Finding the rows of D whose signs disagree with A's.

B is A on one node's edges, scaled by that node's column of D. It is counted from one: its row and
column 0 take the couplings to all other edges.
"""

import numpy as np

from hcurl_emin._kernels.common import Array, Csr, inlined, kernel, span

LARGEST_STAR = 64


@inlined
def factorize(B: Array, end: int, shift: float, L: Array) -> bool:
    """Cholesky of B + shift·diag(B), with the pivots inverted. Returns whether that is definite."""
    for a in span(1, end):
        for b in span(1, a + 1):
            total = B[a, b] if b < a else (1 + shift) * B[a, a]
            for c in span(1, b):
                total -= L[a, c] * L[b, c]
            if b == a and not total > 0:
                return False
            L[a, b] = total * L[b, b] if b < a else 1 / np.sqrt(total)
    return True


@inlined
def lowest_eigenvector(B: Array, end: int, L: Array, v: Array) -> None:
    """A few steps of inverse iteration."""
    for a in range(1, end):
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


@kernel
def cheapest_signs(
    start: int,
    stop: int,
    nodes: Array,
    U: Csr,
    diagonal: Array,
    incident: Csr,
    wanted: Array,
    flips: Array,
    energies: Array,
) -> None:
    """For each node, signs of its edges that give its gradient little energy, and that energy.

    The signs are those of B's lowest eigenvector. A node is passed over if no signs can reach the
    `wanted` share of B's trace. `flips` runs over the entries of `incident` = Dᵀ.
    """
    indptr, indices, data = U
    first, edges, weights = incident
    local = np.zeros(len(diagonal), np.uint8)
    B, L = np.zeros((2, LARGEST_STAR + 1, LARGEST_STAR + 1))
    v = np.zeros(LARGEST_STAR + 1)
    for place in span(start, stop):
        node = nodes[place]
        base, end = np.int64(first[node]) - 1, np.int64(first[node + 1] - first[node]) + 1
        if end > LARGEST_STAR + 1:
            continue
        for a in range(1, end):
            local[edges[base + a]] = a
            for b in span(1, end):
                B[a, b] = 0.0
        for a in range(1, end):
            edge = edges[base + a]
            for k in span(indptr[edge], indptr[edge + 1]):
                B[a, local[indices[k]]] = data[k]
        for a in range(1, end):
            local[edges[base + a]] = 0
            B[a, a] = diagonal[edges[base + a]] * weights[base + a] ** 2
            for b in range(1, a):
                B[a, b] = (B[a, b] + B[b, a]) * weights[base + a] * weights[base + b]
        if factorize(B, end, -wanted[place], L) or not factorize(B, end, 1e-6, L):
            continue
        lowest_eigenvector(B, end, L, v)
        energy = 0.0
        for a in range(1, end):
            flips[base + a] = v[a] < 0
            energy += B[a, a]
            for b in span(1, a):
                energy += 2 * B[a, b] if (v[a] < 0) == (v[b] < 0) else -2 * B[a, b]
        energies[place] = energy
