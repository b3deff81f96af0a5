"""The local least-norm problems p G = r of the commuting constraint, by the normal equations.

G is the coarse gradient on a row's local graph, so GᵀG is that graph's Laplacian. Rows with the
same graph, the same *shape*, share its inverse. T holds the right-hand sides r.
"""

import numpy as np

from hcurl_emin._kernels.common import ONE, Array, Csr, inlined, kernel, span

# The coarse edges' ends, the Dirichlet node, where each row's inverse starts, and the inverses.
Graphs = tuple[Array, int, Array, Array]
Pair = tuple[Array, Array]

# A pivot is the conductance between a node and those that follow it: zero, or about 1/size or more.
SMALLEST_PIVOT = 1e-7


@kernel
def invert_laplacians(
    start: int,
    stop: int,
    rows: Array,
    T: Csr,
    N: Csr,
    ends: Array,
    dirichlet: int,
    on_boundary: Array,
    offsets: Array,
    inverses: Array,
    connected: Array,
) -> None:
    """Invert GᵀG for the row that stands for each shape, and find out if its graph is connected."""
    indptr, nodes, _ = T
    edge_indptr, edges, _ = N
    local = np.zeros(dirichlet + 1, np.uint32)
    for shape in span(start, stop):
        i = rows[shape]
        size = np.uint64(indptr[i + 1] - indptr[i])
        L = inverses[offsets[shape] : offsets[shape + 1]]
        for k in span(0, size * size):
            L[k] = 0.0
        for k in span(indptr[i], indptr[i + 1]):
            local[nodes[k]] = k - np.uint64(indptr[i])
        singular = not on_boundary[i]
        for k in span(edge_indptr[i], edge_indptr[i + 1]):
            tail, head = ends[edges[k], 0], ends[edges[k], 1]
            a, b = local[tail], local[head]
            L[a * size + a] += 1.0
            if head == dirichlet:
                singular = False
            else:
                L[b * size + b] += 1.0
                L[a * size + b] = L[b * size + a] = -1.0
        if singular and size > 0:
            L[0] += 1.0  # removes the constants, and changes nothing where r sums to zero
        connected[shape] = True
        for a in span(0, size):  # Gauss-Jordan, in place
            if L[a * size + a] < SMALLEST_PIVOT:
                connected[shape] = False
                break
            scale = 1.0 / L[a * size + a]
            L[a * size + a] = 1.0
            for c in span(0, size):
                L[a * size + c] *= scale
            for b in span(0, size):
                factor = L[b * size + a]
                if b != a and factor != 0.0:
                    L[b * size + a] = 0.0
                    for c in span(0, size):
                        L[b * size + c] -= factor * L[a * size + c]


@inlined
def correct_row(i: int, P: Csr, T: Csr, target: float, graphs: Graphs, work: Pair) -> None:
    """Change row p of P as little as possible so that p G = target·r."""
    indptr, nodes, r = T
    edge_indptr, edges, p = P
    ends, _, offsets, inverses = graphs
    defect, potential = work
    for k in span(indptr[i], indptr[i + 1]):
        defect[nodes[k]] = target * r[k]
    for k in span(edge_indptr[i], edge_indptr[i + 1]):
        defect[ends[edges[k], 0]] += p[k]
        defect[ends[edges[k], 1]] -= p[k]
    place = np.uint64(offsets[i])
    for k in span(indptr[i], indptr[i + 1]):
        total = 0.0
        for m in span(indptr[i], indptr[i + 1]):
            total += inverses[place] * defect[nodes[m]]
            place += ONE
        potential[nodes[k]] = total
    for k in span(edge_indptr[i], edge_indptr[i + 1]):
        p[k] += potential[ends[edges[k], 1]] - potential[ends[edges[k], 0]]


@kernel
def correct_rows(start: int, stop: int, P: Csr, T: Csr, graphs: Graphs, target: float) -> None:
    dirichlet = graphs[1]
    work = np.zeros(dirichlet + 1), np.zeros(dirichlet + 1)
    for i in span(start, stop):
        correct_row(i, P, T, target, graphs, work)


@kernel
def whitney_rows(
    start: int, stop: int, P: Csr, T: Csr, graphs: Graphs, P_nodal: Csr, fine_ends: Array
) -> None:
    """For each coarse edge (a, b) in a row, the integral of φ[a]∇φ[b] - φ[b]∇φ[a] on the fine edge.

    The φ are the columns of P_nodal. T has their rises, and the values at either end will do.
    Such a row commutes if edges join all of its nodes. Any other row is corrected.
    """
    indptr, nodes, rises = T
    edge_indptr, edges, p = P
    nodal_indptr, coarse_nodes, values = P_nodal
    ends, dirichlet, _, _ = graphs
    value, rise = np.zeros(dirichlet + 1), np.zeros(dirichlet + 1)
    work = np.zeros(dirichlet + 1), np.zeros(dirichlet + 1)
    for i in span(start, stop):
        size, total, pairs = np.int64(indptr[i + 1] - indptr[i]), 0.0, 0
        if size == 0:
            continue
        for k in span(indptr[i], indptr[i + 1]):
            value[nodes[k]], rise[nodes[k]] = 0.0, rises[k]
            total += rises[k]
        node, other = min(fine_ends[i, 0], fine_ends[i, 1]), max(fine_ends[i, 0], fine_ends[i, 1])
        rise[dirichlet] = -total
        for k in span(nodal_indptr[node], nodal_indptr[node + 1]):
            value[coarse_nodes[k]] = values[k]
        for k in span(edge_indptr[i], edge_indptr[i + 1]):
            a, b = ends[edges[k], 0], ends[edges[k], 1]
            p[k] = value[a] * rise[b] - value[b] * rise[a]
            pairs += b != dirichlet
        if 2 * pairs < size * (size - 1) or other == len(nodal_indptr) - 1:
            correct_row(i, P, T, 1.0, graphs, work)
