"""Making a source compatible with a matrix that is singular where σ = 0."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg

from hcurl_emin.fem.assembly import edge_matrix
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.transfer.piecewise_constant import as_matrix


def divergence_free(
    mesh: Mesh, b: np.ndarray, conducting: np.ndarray, dirichlet_edges: np.ndarray
) -> np.ndarray:
    """b without its part along the gradients that have no energy.

    Their potentials are constant on each conductor and on each Dirichlet boundary.
    """
    held = np.concatenate(
        [dirichlet_edges, *(k.edges[conducting[k.cells]].ravel() for k in mesh.blocks)]
    )
    nodes = len(mesh.points)
    links = csr_array((np.ones(len(held)), tuple(mesh.edges[held].T)), shape=(nodes, nodes))
    count, groups = connected_components(links, directed=False)
    G = mesh.gradient() @ as_matrix(groups, count)
    G = G[:, np.flatnonzero(abs(G).sum(axis=0))]
    if not G.shape[1]:
        return b
    from pyamg import ruge_stuben_solver

    MG = edge_matrix(mesh, reluctivity=0.0) @ G
    laplacian = as_csr(G.T @ MG)
    _, parts = connected_components(laplacian, directed=False)
    pinned = np.unique(parts, return_index=True)[1]  # a constant potential has no gradient
    free = np.setdiff1d(np.arange(G.shape[1]), pinned)
    G, MG, laplacian = G[:, free], MG[:, free], as_csr(laplacian[free][:, free])
    preconditioner = ruge_stuben_solver(laplacian).aspreconditioner()
    for _ in range(2):  # the second pass removes what the first left by rounding
        b = b - MG @ cg(laplacian, G.T @ b, rtol=1e-8, M=preconditioner)[0]
    return b
