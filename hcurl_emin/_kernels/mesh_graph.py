"""The graph of nodes and edges that a discrete gradient describes.

`ends[e]` is the tail and the head of edge e. All Dirichlet nodes count as one more node, the
Dirichlet node, whose number is the number of nodes.
"""

import numpy as np

from hcurl_emin._kernels.common import FULL, ONE, Array, Csr, kernel, span


@kernel
def read_ends(start: int, stop: int, D: Csr, dirichlet: int, ends: Array, scale: Array) -> None:
    indptr, indices, data = D
    for edge in span(start, stop):
        ends[edge, 0], ends[edge, 1], scale[edge] = dirichlet, dirichlet, 0.0
        for k in span(indptr[edge], indptr[edge + 1]):
            ends[edge, 1 if data[k] > 0 else 0], scale[edge] = indices[k], abs(data[k])


@kernel
def extremes_at_nodes(ends: Array, values: Array, smallest: Array, largest: Array) -> None:
    for edge in span(0, len(values)):
        for node in ends[edge, 0], ends[edge, 1]:
            smallest[node] = min(smallest[node], values[edge])
            largest[node] = max(largest[node], values[edge])


@kernel
def later_aggregates(
    start: int,
    stop: int,
    out: Csr,
    members: Csr,
    incident: Csr,
    ends: Array,
    aggregates: Array,
) -> int:
    """The later aggregates that an edge joins to each one, and the Dirichlet node. No values."""
    member_indptr, nodes, _ = members
    indptr, edges, _ = incident
    out_indptr, out_indices, _ = out
    seen_in = np.zeros(len(member_indptr), np.uint32)
    filled, limit = 0, len(out[1])
    for own in span(start, stop):
        stamp = np.uint32(own + 1)
        for m in span(member_indptr[own], member_indptr[own + 1]):
            node = nodes[m]
            if filled + (indptr[node + 1] - indptr[node]) >= limit:
                return FULL
            for k in span(indptr[node], indptr[node + 1]):
                other = aggregates[ends[edges[k], 0] ^ ends[edges[k], 1] ^ node]
                out_indices[np.uint64(filled)] = other
                filled += (other > own) & (seen_in[other] != stamp)
                seen_in[other] = stamp
        out_indptr[own + 1] = filled
    return filled


@kernel
def measure_band(D: Csr, first_edge: Array) -> tuple[int, int, int]:
    """How far apart two edges of a node can lie, how far two nodes of an edge, and how many edges
    join consecutive nodes. `first_edge` has an entry for each node, and enters as the edge count.
    """
    indptr, nodes, _ = D
    edge_gap = node_gap = consecutive = 0
    for edge in range(len(indptr) - 1):
        first, end = indptr[edge], indptr[edge + 1]
        if first < end:
            for node in nodes[first], nodes[end - ONE]:
                first_edge[node] = min(first_edge[node], edge)
                edge_gap = max(edge_gap, edge - first_edge[node])
            gap = abs(int(np.int64(nodes[first]) - np.int64(nodes[end - ONE])))
            node_gap, consecutive = max(node_gap, gap), consecutive + (gap == 1)
    return edge_gap, node_gap, consecutive


@kernel
def breadth_first(
    incident: Csr, ends: Array, roots: Array, node_rank: Array, nodes: Array, edges: Array
) -> int:
    """List the nodes as a breadth-first search meets them, and each edge with its first node.

    `node_rank` enters as -1, but for the Dirichlet node's, which is the largest. Returns the number
    of edges listed.
    """
    indptr, indices, _ = incident
    met = done = listed = 0
    for root in roots:
        if node_rank[root] < 0:
            node_rank[root], nodes[met] = met, root
            met += 1
        while done < met:
            node = nodes[done]
            for k in span(indptr[node], indptr[node + 1]):
                edge = indices[k]
                other = ends[edge, 0] + ends[edge, 1] - node
                if node_rank[other] < 0:
                    node_rank[other], nodes[met] = met, other
                    met += 1
                edges[listed] = edge
                listed += node_rank[other] > done
            done += 1
    return listed
