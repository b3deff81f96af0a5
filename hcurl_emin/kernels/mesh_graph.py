"""The graph of nodes and edges that a discrete gradient describes.

`ends[e]` is the tail and the head of edge e. All Dirichlet nodes count as one more node, the
ground, whose number is the number of nodes.
"""

from hcurl_emin.kernels.common import Array, Csr, kernel, span


@kernel
def read_ends(start: int, stop: int, D: Csr, ground: int, ends: Array, scale: Array) -> None:
    indptr, indices, data = D
    for edge in span(start, stop):
        ends[edge, 0], ends[edge, 1], scale[edge] = ground, ground, 0.0
        for k in span(indptr[edge], indptr[edge + 1]):
            ends[edge, 1 if data[k] > 0 else 0], scale[edge] = indices[k], abs(data[k])


@kernel
def add_gradient(
    start: int, stop: int, ends: Array, scale: Array, potential: Array, x: Array
) -> None:
    for edge in span(start, stop):
        x[edge] += scale[edge] * (potential[ends[edge, 1]] - potential[ends[edge, 0]])


@kernel
def extremes_at_nodes(ends: Array, values: Array, smallest: Array, largest: Array) -> None:
    for edge in span(0, len(values)):
        for node in ends[edge, 0], ends[edge, 1]:
            smallest[node] = min(smallest[node], values[edge])
            largest[node] = max(largest[node], values[edge])


@kernel
def breadth_first(
    incident: Csr, ends: Array, roots: Array, node_rank: Array, nodes: Array, edges: Array
) -> int:
    """List the nodes as a breadth-first search meets them, and each edge with its first node.

    `node_rank` enters as -1, but for the ground's, which is the largest. Returns the edges listed.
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
