"""The graph on which nodes are aggregated, and the smoothing of the aggregates."""

import numpy as np

from hcurl_emin._kernels.common import FULL, Array, Csr, inlined, kernel, span

# The diagonal of a cube is three strong couplings long.
BRIDGING_ROUNDS = 2
# Weights within this factor stay or go together, so that a grid keeps its symmetry.
ALIKE = 1 + 1e-9
# A node lies on a line of flat finite elements if one coupling has this share of its diagonal, and
# so have the positive ones together. The couplings that must then be weak reach a quarter of that
# one inside the mesh, but a half on a natural boundary.
LINE_SHARE, DOMINANCE_ON_LINES = 0.45, 0.52


@inlined
def diagonal_and_floor(A: Csr, i: int, dominance: float) -> tuple[float, float]:
    """The floor is the share `dominance` of the row's most negative coupling, or more on a line."""
    indptr, indices, data = A
    diagonal = largest = positive = 0.0
    for k in span(indptr[i], indptr[i + 1]):
        diagonal += data[k] if indices[k] == i else 0.0
        largest, positive = max(largest, -data[k]), positive + max(data[k], 0.0)
    on_line = min(largest, positive - diagonal) > LINE_SHARE * diagonal
    return diagonal, largest * (DOMINANCE_ON_LINES if on_line else dominance)


@kernel
def squared_lengths(start: int, stop: int, A: Csr, points: Array, out: Array, least: Array) -> None:
    """Of each coupling, and of each row's shortest one."""
    indptr, indices, _ = A
    for i in span(start, stop):
        shortest = np.inf
        for k in span(indptr[i], indptr[i + 1]):
            j = indices[k]
            x, y, z = (
                points[i, 0] - points[j, 0],
                points[i, 1] - points[j, 1],
                points[i, 2] - points[j, 2],
            )
            out[k] = x * x + y * y + z * z
            shortest = min(shortest, out[k] if out[k] > 0 else np.inf)
        least[i] = shortest


@kernel
def smoothed_aggregates(
    start: int,
    stop: int,
    out: Csr,
    A: Csr,
    aggregates: Array,
    damping: float,
    truncation: float,
    dominance: float,
    most: int,
) -> int:
    """One Jacobi step with the negative couplings of A, truncated, and scaled to sum to one.

    Couplings below the share `dominance` of their row's largest do not count. A row keeps its own
    aggregate, and of the others the largest weights, `most` in all unless some tie.
    """
    indptr, indices, data = A
    out_indptr, out_indices, out_data = out
    weights = np.zeros(len(aggregates))
    filled, limit = 0, len(out[1])
    for i in span(start, stop):
        if filled + (indptr[i + 1] - indptr[i]) + 1 >= limit:
            return FULL
        own, row_start, total = aggregates[i], filled, 0.0
        _, floor = diagonal_and_floor(A, i, dominance)
        for k in span(indptr[i], indptr[i + 1]):
            weight = -data[k] if -data[k] > floor else 0.0
            weights[aggregates[indices[k]]] += weight
            total += weight
        weights[own] += total * (1 - damping) / damping if total > 0 else 1.0
        largest = out_data[filled] = weights[own]
        out_indices[filled], weights[own] = own, 0.0
        filled += 1
        for k in span(indptr[i], indptr[i + 1]):
            largest = max(largest, weights[aggregates[indices[k]]])
        for k in span(indptr[i], indptr[i + 1]):
            column = aggregates[indices[k]]
            if weights[column] > truncation * largest:
                out_indices[filled], out_data[filled] = column, weights[column]
                filled += 1
            weights[column] = 0.0
        while filled - row_start > most:
            others = out_data[row_start + 1 : filled]
            least, larger = row_start + 1 + others.argmin(), 0
            for weight in others:
                larger += weight > ALIKE * out_data[least]
            if larger < most - 1:
                break
            filled -= 1
            out_indices[least], out_data[least] = out_indices[filled], out_data[filled]
        kept = 0.0
        for k in span(row_start, filled):
            kept += out_data[k]
        for k in span(row_start, filled):
            out_data[k] /= kept
        out_indptr[i + 1] = filled
    return filled


@kernel
def edge_laplacian(start: int, stop: int, out: Csr, Dt: Csr, ends: Array, weights: Array) -> int:
    """Dᵀ diag(weights) D, with the diagonal last in each row."""
    indptr, edges, data = Dt
    out_indptr, out_indices, out_data = out
    filled, dirichlet = 0, len(indptr) - 1
    for node in span(start, stop):
        total = 0.0
        for k in span(indptr[node], indptr[node + 1]):
            other = ends[edges[k], 0] ^ ends[edges[k], 1] ^ np.uint32(node)
            weight = weights[edges[k]] * data[k] * data[k]
            out_indices[np.uint64(filled)], out_data[np.uint64(filled)] = other, -weight
            filled += other != dirichlet
            total += weight
        out_indices[np.uint64(filled)], out_data[np.uint64(filled)] = node, total
        out_indptr[node + 1] = filled = filled + 1
    return filled


@kernel
def strength_floors(
    start: int, stop: int, A: Csr, of_diagonal: float, of_largest: float, floors: Array
) -> None:
    """The roots of these shares of each row's diagonal, and of its most negative coupling."""
    for i in span(start, stop):
        diagonal, floor = diagonal_and_floor(A, i, of_largest)
        floors[i, 0], floors[i, 1] = np.sqrt(of_diagonal * abs(diagonal)), np.sqrt(floor)


@inlined
def is_strong(entry: float, floors: Array, i: int, j: int) -> bool:
    return -entry > max(floors[i, 0] * floors[j, 0], floors[i, 1] * floors[j, 1])


@kernel
def bridged_couplings(
    start: int, stop: int, out: Csr, A: Csr, floors: Array, neighbours: Csr
) -> int:
    """The strong couplings, and the neighbours that a few such bridge. No values are written."""
    indptr, indices, data = A
    near_indptr, near, _ = neighbours
    out_indptr, out_indices, _ = out
    filled, joined_to = 0, np.zeros(len(floors), np.uint32)
    for i in span(start, stop):
        stamp = np.uint32(i + 1)
        for k in span(indptr[i], indptr[i + 1]):
            j = indices[k]
            strong = is_strong(data[k], floors, i, j) | (j == i)
            out_indices[np.uint64(filled)], joined_to[j] = j, stamp * strong
            filled += strong
        for _round in range(BRIDGING_ROUNDS):
            for k in span(near_indptr[i], near_indptr[i + 1]):
                j = near[k]
                if joined_to[j] == stamp:
                    continue
                for m in span(indptr[j], indptr[j + 1]):
                    if joined_to[indices[m]] == stamp and is_strong(data[m], floors, j, indices[m]):
                        out_indices[np.uint64(filled)], joined_to[j] = j, stamp
                        filled += 1
                        break
        out_indptr[i + 1] = filled
    return filled
