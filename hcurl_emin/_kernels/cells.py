"""Reading the shapes of cells from the upper triangle U of a matrix, and the edges' `ends`."""

import numpy as np

from hcurl_emin._kernels.common import ONE, Array, Csr, inlined, kernel, size_of, span

# What is left of an edge's energy counts as at least this share. That is an aspect ratio of 1000.
LEAST_REMAINDER = 1e-6


@kernel
def largest_scaled_entries(U: Csr, scale: Array, out: Array) -> None:
    """The largest coupling of each row of W (U + Uᵀ) W, for W = diag(scale). `out` enters as 0."""
    indptr, indices, data = U
    for i in span(0, len(scale)):
        largest = out[i]
        for k in span(indptr[i], indptr[i + ONE]):
            j = indices[k]
            entry = size_of(data[k]) * scale[i] * scale[j]
            largest, out[j] = max(largest, entry), max(out[j], entry)
        out[i] = largest


@inlined
def mark_neighbours(Dt: Csr, ends: Array, node: int, edge_to: Array, is_set: bool) -> None:
    """Set, or clear to -1, the edge that leads from this node to each of its neighbours."""
    indptr, edges, _ = Dt
    for k in span(indptr[node], indptr[node + 1]):
        other = ends[edges[k], 0] ^ ends[edges[k], 1] ^ np.uint32(node)
        edge_to[other] = np.int64(edges[k]) if is_set else -1


@kernel
def count_strangers(U: Csr, Dt: Csr, ends: Array, step: int) -> tuple[int, int]:
    """How often the couplings of some nodes' edges meet another node, and one that no edge does."""
    indptr, indices, _ = U
    dirichlet = len(Dt[0]) - 1
    edge_to, met, strangers = np.full(dirichlet + 1, -1), 0, 0
    for node in range(0, dirichlet, step):
        mark_neighbours(Dt, ends, node, edge_to, True)
        for i in Dt[1][Dt[0][node] : Dt[0][node + 1]]:
            for j in indices[indptr[i] : indptr[i + 1]]:
                for other in ends[j, 0], ends[j, 1]:
                    met += other != node and other != dirichlet
                    strangers += other != node and other != dirichlet and edge_to[other] < 0
        mark_neighbours(Dt, ends, node, edge_to, False)
    return met, strangers


@kernel
def stiffness_along_lines(
    U: Csr, energies: Array, Dt: Csr, ends: Array, scale: Array, out: Array
) -> None:
    """Two opposite edges of a quadrilateral tie its other two sides by their coupling, over what
    their two largest such couplings leave of their energy. `out` enters as 0 and gets the ties.
    """
    indptr, indices, data = U
    dirichlet = len(Dt[0]) - 1
    from_tail, from_head = np.full(dirichlet + 1, -1), np.full(dirichlet + 1, -1)
    couplings, sides = np.zeros((len(out), 2)), np.zeros((len(out), 2, 2), np.int32)
    for i in range(len(out)):
        tail, head = ends[i, 0], ends[i, 1]
        if max(tail, head) == dirichlet:
            continue
        mark_neighbours(Dt, ends, tail, from_tail, True)
        mark_neighbours(Dt, ends, head, from_head, True)
        for k in span(indptr[i], indptr[i + 1]):
            j = np.int64(indices[k])
            a, b = ends[j, 0], ends[j, 1]
            if a in (tail, head) or b in (tail, head) or max(a, b) == dirichlet:
                continue
            one, other = from_tail[a], from_head[b]
            if min(one, other) < 0:
                one, other = from_tail[b], from_head[a]
            coupling = size_of(data[k]) * scale[i] * scale[j] * (min(one, other) >= 0)
            for edge in i, j:
                slot = int(couplings[edge, 1] < couplings[edge, 0])
                if coupling > couplings[edge, slot]:
                    couplings[edge, slot] = coupling
                    sides[edge, slot, 0], sides[edge, slot, 1] = one, other
        mark_neighbours(Dt, ends, tail, from_tail, False)
        mark_neighbours(Dt, ends, head, from_head, False)
    for i in range(len(out)):
        first, second = couplings[i, 0], couplings[i, 1]
        remainder = max(abs(energies[i] - first - second), LEAST_REMAINDER * energies[i])
        for slot in 0, 1:
            if couplings[i, slot] > 0:
                for side in sides[i, slot, 0], sides[i, slot, 1]:
                    out[side] = max(out[side], couplings[i, slot] / remainder)
