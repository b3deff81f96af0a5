"""The finite-element prolongators between nested meshes."""

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.fem.geometry import Maps
from hcurl_emin.fem.grid import cell_containing, grid
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.sparse.csr import as_csr

REFINEMENT = 3


def prolongators(fine: Mesh, coarse: Mesh, parents: np.ndarray) -> tuple[csr_array, csr_array]:
    """P and P_nodal. `parents` is the coarse cell, a simplex or a box, around each fine cell."""
    (block,), (cells,) = coarse.blocks, fine.blocks
    element = block.element
    inverse = Maps(coarse.points, block, element.centre).covariant[:, :, 0].transpose(2, 0, 1)

    def reference(nodes: np.ndarray, parent: np.ndarray) -> np.ndarray:
        offsets = fine.points[nodes] - coarse.points[block.nodes[parent, 0]]
        return np.einsum("pi,pia->pa", offsets, inverse[parent])

    parent = np.empty(len(fine.points), int)
    parent[cells.nodes] = parents[:, None]
    weights = element.nodal_values(reference(np.arange(len(parent)), parent))[:, :, 0]
    P_nodal = _from_rows(weights, block.nodes[parent], len(coarse.points))

    parent = np.empty(len(fine.edges), int)
    parent[cells.edges] = parents[:, None]
    tails, heads = (reference(nodes, parent) for nodes in fine.edges.T)
    weights = np.einsum("pka,pa->pk", element.edge_values((tails + heads) / 2), heads - tails)
    return _from_rows(
        weights * block.signs[parent], block.edges[parent], len(coarse.edges)
    ), P_nodal


def grid_transfers(kind: str, n: int) -> list[tuple[csr_array, csr_array, csr_array]]:
    """(P, P_nodal, D_coarse) for each grid that `grid(kind, n)` is a threefold refinement of."""
    if (n - 1) % REFINEMENT:
        raise ValueError(f"The geometric solver needs n = 3k + 1, such as 10, 28 or 82, not {n}.")
    fine, transfers = grid(kind, n), []
    while (n - 1) % REFINEMENT == 0:
        n = (n - 1) // REFINEMENT + 1
        coarse = grid(kind, n)
        parents = cell_containing(kind, n, fine.centroids())
        transfers.append((*prolongators(fine, coarse, parents), coarse.gradient()))
        fine = coarse
    return transfers


def _from_rows(weights: np.ndarray, columns: np.ndarray, size: int) -> csr_array:
    stored = np.abs(weights) > 1e-11  # less is the rounding of a point on a face
    entries = weights[stored], (np.nonzero(stored)[0], columns[stored])
    return as_csr(csr_array(entries, shape=(len(weights), size)))
