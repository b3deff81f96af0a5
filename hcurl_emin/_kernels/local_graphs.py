"""The local graphs of Algorithm 2.

Row i of T lists the coarse nodes that interpolate to fine edge i, and row i of the pattern N the
coarse edges among them. `later` lists for each coarse node its edges to later nodes, the Dirichlet
node included, and an edge's number is its place in that list.
"""

import numpy as np

from hcurl_emin._kernels.common import FULL, Array, Csr, kernel, span

# A graph of at most this many nodes fits the 64 bits of a key.
MOST_NODES_IN_KEY = 10
# A power of two. A shape that was forgotten is only factored again.
REMEMBERED_SHAPES = 2**16


@kernel
def edges_among_nodes(start: int, stop: int, out: Csr, T: Csr, later: Csr) -> int:
    """N: the coarse edges of which every end but the Dirichlet node lies in the row of T."""
    indptr, nodes, _ = T
    first_edge, heads, _ = later
    out_indptr, out_indices, _ = out
    dirichlet = len(first_edge) - 1
    seen_in = np.zeros(dirichlet + 1, np.uint32)
    filled, limit = 0, len(out[1])
    for i in span(start, stop):
        stamp = np.uint32(i + 1)
        seen_in[dirichlet] = stamp
        for k in span(indptr[i], indptr[i + 1]):
            seen_in[nodes[k]] = stamp
        for k in span(indptr[i], indptr[i + 1]):
            node = nodes[k]
            if filled + (first_edge[node + 1] - first_edge[node]) >= limit:
                return FULL
            for edge in span(first_edge[node], first_edge[node + 1]):
                out_indices[np.uint64(filled)] = edge
                filled += seen_in[heads[edge]] == stamp
        out_indptr[i + 1] = filled
    return filled


@kernel
def graph_keys(
    start: int,
    stop: int,
    T: Csr,
    N: Csr,
    ends: Array,
    dirichlet: int,
    on_boundary: Array,
    keys: Array,
) -> None:
    """A number that two rows share only if their local graphs are the same, node for node."""
    indptr, nodes, _ = T
    edge_indptr, edges, _ = N
    local = np.zeros(dirichlet + 1, np.int64)
    for i in span(start, stop):
        size = np.int64(indptr[i + 1] - indptr[i])
        if size > MOST_NODES_IN_KEY:
            keys[i] = -1 - np.int64(i)
            continue
        for k in span(indptr[i], indptr[i + 1]):
            local[nodes[k]] = np.int64(k) - indptr[i]
        key = 2 * size + on_boundary[i]
        for k in span(edge_indptr[i], edge_indptr[i + 1]):
            tail, head = ends[edges[k], 0], ends[edges[k], 1]
            a, b = local[tail], local[tail if head == dirichlet else head]
            high, low = max(a, b), min(a, b)
            key |= 32 << (high * (high + 1) // 2 + low)
        keys[i] = key


@kernel
def number_shapes(keys: Array, numbers: Array, first_with: Array) -> int:
    """Number the keys, so that equal ones share a number as long as a small table remembers it."""
    table, count = np.zeros(REMEMBERED_SHAPES, np.uint32), 0  # counted from one
    for i in span(0, len(keys)):
        slot = (((keys[i] ^ (keys[i] >> 31)) * 0x2545F4914F6CDD1D) >> 32) & (REMEMBERED_SHAPES - 1)
        if table[slot] and keys[first_with[table[slot] - 1]] == keys[i]:
            numbers[i] = table[slot] - 1
        else:
            numbers[i], first_with[count] = count, i
            count += 1
            table[slot] = count
    return count


@kernel
def merge_parts(part: Array, nodes: Array, a: int, b: int) -> bool:
    """Give the parts that hold nodes a and b one label. Returns whether they were two."""
    kept, dropped = part[a], part[b]
    if kept != dropped:
        for node in nodes:
            if part[node] == dropped:
                part[node] = kept
    return kept != dropped


@kernel
def connecting_edges(
    rows: Array, T: Csr, N: Csr, ends: Array, on_boundary: Array, Z: Csr, added: Array
) -> int:
    """The paper's make_irreducible: join each row's parts by the pairs of largest |Z|.

    Writes the new edges to `added` and returns their count. Later rows make use of earlier rows'.
    """
    indptr, all_nodes, _ = T
    edge_indptr, edges, _ = N
    z_indptr, z_indices, z_data = Z
    dirichlet = len(z_indptr) - 1
    part, seen_in = np.zeros(dirichlet + 1, np.int64), np.zeros(dirichlet + 1, np.int64)
    nodes = np.zeros(dirichlet + 1, np.int64)
    # The added edges of each tail form a linked list, counted from one.
    latest, previous = np.zeros(dirichlet + 1, np.int64), np.zeros(len(added), np.int64)
    count = 0
    for i in rows:
        size = 0
        for k in span(indptr[i], indptr[i + 1]):
            nodes[size] = all_nodes[k]
            size += 1
        nodes[size] = dirichlet
        members = nodes[: size + 1]
        for node in members:
            part[node], seen_in[node] = node, i + 1
        for k in span(edge_indptr[i], edge_indptr[i + 1]):
            merge_parts(part, members, np.int64(ends[edges[k], 0]), np.int64(ends[edges[k], 1]))
        for node in members:
            link = latest[node]
            while link:
                if seen_in[added[link - 1, 1]] == i + 1:
                    merge_parts(part, members, node, added[link - 1, 1])
                link = previous[link - 1]
        while True:
            best, tail, head = -1.0, np.int64(-1), np.int64(-1)
            for a in members[:size]:
                for k in span(z_indptr[a], z_indptr[a + 1]):
                    b = np.int64(z_indices[k])
                    joins_parts = b > a and seen_in[b] == i + 1 and part[a] != part[b]
                    if joins_parts and abs(z_data[k]) > best:
                        best, tail, head = abs(z_data[k]), a, b
            if tail < 0:
                if not on_boundary[i] or part[nodes[0]] == part[dirichlet]:
                    break
                tail, head = nodes[0], np.int64(dirichlet)
            merge_parts(part, members, tail, head)
            added[count, 0], added[count, 1], previous[count] = tail, head, latest[tail]
            count += 1
            latest[tail] = count
    return count


@kernel
def keep_connected(
    N: Csr, T: Csr, ends: Array, dirichlet: int, ranking: Array, kept: Array
) -> None:
    """Keep also those entries of N, best first, without which a local graph would fall apart."""
    indptr, all_nodes, _ = T
    edge_indptr, edges, _ = N
    part, nodes = np.zeros(dirichlet + 1, np.int64), np.zeros(dirichlet + 1, np.int64)
    for i in span(0, len(indptr) - 1):
        size = 0
        for k in span(indptr[i], indptr[i + 1]):
            nodes[size] = all_nodes[k]
            size += 1
        nodes[size] = dirichlet
        members = nodes[: size + 1]
        for node in members:
            part[node] = node
        for k in span(edge_indptr[i], edge_indptr[i + 1]):
            entry = ranking[k]
            tail, head = ends[edges[entry], 0], ends[edges[entry], 1]
            if merge_parts(part, members, np.int64(tail), np.int64(head)):
                kept[entry] = True
