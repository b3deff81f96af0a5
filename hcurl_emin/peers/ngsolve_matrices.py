"""NGSolve's matrices in SciPy, and the gradients in any of its `HCurl` spaces."""

from typing import Any

import ngsolve as ng
import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.system.gradient_rows import without_nodes_of


def to_scipy(matrix: Any) -> csr_array:
    """A copy, since NGSolve frees its arrays with their form."""
    values, columns, starts = (np.array(part) for part in matrix.CSR())
    return csr_array((values, columns, starts.astype(np.int32)), shape=matrix.shape)


def gradients(space: Any) -> csr_array:
    """The gradients of the nodal functions on the vertices, and then of those on the edges.

    Dirichlet nodes have empty columns. The gradients that belong to faces and cells are left out,
    as they are basis functions and get relaxed anyway. The space's own `CreateGradient` lists them,
    but it does not serve periodic or compressed spaces, and crashes on some with `nograds`.
    """
    mesh = space.mesh
    lowest = ng.HCurl(mesh, order=0)
    D = as_csr(to_scipy(lowest.CreateGradient()[0]))
    on_edges = [space.GetDofNrs(edge) for edge in mesh.edges]
    unknowns = np.array([numbers[0] if numbers else -1 for numbers in on_edges])
    higher = np.unique([k for numbers in on_edges for k in numbers[1:] if k >= 0]).astype(int)
    if seams := _seams(mesh, unknowns):
        D = _across_seams(D, space, lowest, unknowns, seams)
    edges = np.flatnonzero(unknowns >= 0)
    rows, first = np.unique(unknowns[edges], return_index=True)
    G = csr_array((np.ones(len(rows)), (rows, edges[first])), shape=(space.ndof, len(unknowns))) @ D
    G = hstack([G, eye_array(space.ndof, format="csc")[:, higher]])
    is_dirichlet = ~np.fromiter(space.FreeDofs(), np.bool_)
    for row in rows[is_dirichlet[rows]].tolist():
        is_dirichlet[row] = space.CouplingType(row) != ng.COUPLING_TYPE.UNUSED_DOF
    return without_nodes_of(as_csr(G), is_dirichlet)


def _seams(mesh: Any, unknowns: np.ndarray) -> dict[int, tuple[int, int]]:
    """For each identification of the mesh that the space uses, an edge and its image."""
    pairs = mesh.GetPeriodicNodePairs(ng.EDGE)
    return {number: (a, b) for (a, b), number in pairs if unknowns[a] == unknowns[b] >= 0}


def _across_seams(
    D: csr_array, space: Any, lowest: Any, unknowns: np.ndarray, seams: dict[int, tuple[int, int]]
) -> csr_array:
    """The gradient of a `Periodic` space, in which each image vertex is ± its original."""
    # The space hides its phases and turns some edges round. A field of ones shows both.
    ones, plain = ng.GridFunction(space), ng.GridFunction(lowest)
    ones.vec.FV().NumPy()[unknowns[unknowns >= 0]] = 1
    plain.Set(ones.real if space.is_complex else ones, dual=True)
    signed = diags_array(np.sign(plain.vec.FV().NumPy())) @ D
    pairs = [(a, b, k) for (a, b), k in space.mesh.GetPeriodicNodePairs(ng.VERTEX) if k in seams]
    original_of = {(b, k): a for a, b, k in pairs}
    phases = {}
    for k, (edge, image) in seams.items():
        vertex = int(D.indices[D.indptr[image]])
        phases[k] = signed[image, vertex] * signed[edge, original_of[vertex, k]]
    step = eye_array(D.shape[1], format="lil")
    for original, image, k in pairs:
        step.rows[image], step.data[image] = [original], [phases[k]]
    for _ in seams:  # a corner is the image of an image
        signed = signed @ step.tocsr()
    return signed
