"""Parts of a mesh, and the loops that run through them."""

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import breadth_first_order, connected_components

from hcurl_emin.fem.mesh import Mesh


def submesh(mesh: Mesh, cells: np.ndarray) -> tuple[Mesh, np.ndarray]:
    """The mesh of these cells, in ascending order, and the number in `mesh` of each of its edges.

    The edges keep their directions.
    """
    chosen = np.zeros(mesh.cell_count, bool)
    chosen[cells] = True
    parts = {
        kind: k.nodes[chosen[k.cells]] for kind, k in zip(mesh.cells, mesh.blocks, strict=True)
    }
    used = np.unique(np.concatenate(list(parts.values()), axis=None))
    renumbered = {kind: np.searchsorted(used, nodes) for kind, nodes in parts.items() if len(nodes)}
    part = Mesh(mesh.points[used], renumbered)
    return part, mesh.edges_between(*used[part.edges].T)


def joined_nodes(mesh: Mesh, edges: np.ndarray) -> np.ndarray:
    """A label for each node, counted from zero. Nodes that these edges connect have the same."""
    return connected_components(_graph(mesh, edges), directed=False)[1]


def separate_pieces(mesh: Mesh, cells: np.ndarray) -> list[np.ndarray]:
    """These cells, which are in ascending order, split into sets that share no node."""
    part = submesh(mesh, cells)[0]
    labels = joined_nodes(part, np.arange(len(part.edges)))
    of_cells = np.concatenate([labels[block.nodes[:, 0]] for block in part.blocks])
    return [cells[of_cells == label] for label in range(labels.max() + 1)]


def covered_patches(mesh: Mesh, marked: np.ndarray) -> list[np.ndarray]:
    """The nodes of each connected patch of facets whose edges are all marked."""
    facets = [block.edges[:, facet] for block in mesh.blocks for facet in block.element.facets]
    edges = np.concatenate([each[marked[each].all(axis=1)] for each in facets], axis=None)
    labels = joined_nodes(mesh, edges)
    return [np.flatnonzero(labels == label) for label in np.unique(labels[mesh.edges[edges]])]


def loop_fields(mesh: Mesh) -> np.ndarray:
    """A column for each independent loop of a connected mesh: a basis of its first cohomology.

    A column holds the edge values of a field without curl that is no gradient. Its circulation
    along any closed path is a whole number.

    The values are zero on a spanning tree, and each face with one unknown edge gives that edge.
    Where no such face is left, an unknown edge starts a new column.
    """
    curl = _curl(mesh)
    faces_of = csr_array(curl.T)
    order, parents = breadth_first_order(_graph(mesh, np.arange(len(mesh.edges))), 0, False)
    fresh = mesh.edges_between(order[1:], parents[order[1:]])
    unknown, fields = np.ones(len(mesh.edges)), np.zeros((len(mesh.edges), 0))
    while True:
        unknown[fresh] = 0
        near = curl[np.unique(faces_of[fresh].indices)]
        ready = near[abs(near) @ unknown == 1]
        last = unknown[ready.indices] == 1
        fresh = ready.indices[last]
        fields[fresh] = -ready.data[last, None] * (ready @ fields)
        if not len(fresh):
            if not unknown.any():
                return _without_curl(fields, curl)
            fresh = np.flatnonzero(unknown)[:1]
            fields = np.column_stack([fields, np.arange(len(unknown)) == fresh])


def euler_characteristic(mesh: Mesh) -> int:
    """The number of pieces, less the independent loops, plus the cavities."""
    cells = mesh.cell_count if mesh.dimension == 3 else 0
    return len(mesh.points) - len(mesh.edges) + _curl(mesh).shape[0] - cells


def _graph(mesh: Mesh, edges: np.ndarray) -> csr_array:
    return csr_array((np.ones(len(edges)), tuple(mesh.edges[edges].T)), (len(mesh.points),) * 2)


def _curl(mesh: Mesh) -> csr_array:
    """A row for each face, or each 2D cell, with ±1 at the edges around it."""
    parts, keys = [], []
    for block in mesh.blocks:
        whole = [list(range(block.nodes.shape[1]))]
        for face in block.element.facet_vertices if mesh.dimension == 3 else whole:
            tails, heads = block.nodes[:, face], block.nodes[:, np.roll(face, -1)]
            edges, signs = mesh.edges_between(tails, heads), np.sign(heads - tails).astype(float)
            starts = np.arange(len(edges) + 1) * len(face)
            shape = len(edges), len(mesh.edges)
            parts.append(csr_array((signs.ravel(), edges.ravel(), starts), shape))
            keys.append(np.sort(edges)[:, :2] @ np.array([len(mesh.edges), 1]))
    return vstack(parts, format="csr")[np.unique(np.concatenate(keys), return_index=True)[1]]


def _without_curl(fields: np.ndarray, curl: csr_array) -> np.ndarray:
    """In a knotted mesh more columns are started than there are loops. This eliminates them."""
    while (defects := curl @ fields).any():
        row = defects[defects.any(axis=1).argmax()]
        pivot = np.where(row, abs(row), np.inf).argmin()
        multiples = row // row[pivot]  # Euclid's algorithm, which keeps the numbers whole
        multiples[pivot] = 0
        fields = fields - np.outer(fields[:, pivot], multiples)
        if np.count_nonzero(row) == 1:
            fields = np.delete(fields, pivot, axis=1)
    return fields
