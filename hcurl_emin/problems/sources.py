"""The gradients that have no energy where σ = 0, and their removal from a source or a field."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg

from hcurl_emin.fem.assembly import edge_matrix
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.fem.topology import joined_nodes
from hcurl_emin.sparse.csr import as_csr


def divergence_free(
    mesh: Mesh, b: np.ndarray, conducting: np.ndarray, dirichlet_edges: np.ndarray
) -> np.ndarray:
    """A right-hand side without its part along the gradients that have no energy.

    A system with σ = 0 somewhere is singular, and has a solution only for such a right-hand side.

    Parameters
    ----------
    mesh : Mesh
    b : ndarray
        A load vector, with a value for each edge.
    conducting : ndarray of bool
        Whether σ > 0, for each cell.
    dirichlet_edges : ndarray of int

    Returns
    -------
    ndarray
        The load of the nearest current, in the L² norm, that has no divergence where σ = 0.
    """
    G = null_gradients(mesh, conducting, dirichlet_edges)
    if not G.shape[1]:
        return b
    M = edge_matrix(mesh, reluctivity=0.0)
    return b - M @ gradient_part(G, M, b)


def null_gradients(mesh: Mesh, conducting: np.ndarray, dirichlet_edges: np.ndarray) -> csr_array:
    """The gradients of the potentials that are constant on conductors and on Dirichlet edges."""
    held = np.concatenate(
        [dirichlet_edges, *(k.edges[conducting[k.cells]].ravel() for k in mesh.blocks)]
    )
    return group_gradients(mesh, joined_nodes(mesh, held))


def group_gradients(mesh: Mesh, groups: np.ndarray) -> csr_array:
    """A column for each group of nodes: the gradient of its indicator, unless that is zero."""
    G = mesh.gradient() @ csr_array((np.ones(len(groups)), (np.arange(len(groups)), groups)))
    return G[:, np.flatnonzero(abs(G).sum(axis=0))]


def gradient_part(G: csr_array, M: csr_array, b: np.ndarray) -> np.ndarray:
    """The combination g of the columns of G, from `group_gradients`, for which Gᵀ(b - M g) = 0."""
    from pyamg import ruge_stuben_solver

    if np.iscomplexobj(b):
        return gradient_part(G, M, b.real) + 1j * gradient_part(G, M, b.imag)
    _, parts = connected_components(G.T @ G, directed=False)
    pinned = np.unique(parts, return_index=True)[1]  # a constant potential has no gradient
    G, g = G[:, np.setdiff1d(np.arange(G.shape[1]), pinned)], np.zeros(len(b))
    if G.shape[1]:
        laplacian = as_csr(G.T @ M @ G)
        preconditioner = ruge_stuben_solver(laplacian).aspreconditioner()
        for _ in range(2):  # the second pass removes what the first left by rounding
            g += G @ cg(laplacian, G.T @ (b - M @ g), rtol=1e-8, M=preconditioner)[0]
    return g
