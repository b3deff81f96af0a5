"""Problems small enough for dense linear algebra, and the dense twins that several tests share."""

from functools import cache

import numpy as np
from scipy.linalg import eigh

from hcurl_emin.fem.grid import distorted, grid
from hcurl_emin.problems.from_mesh import problem_from_mesh

# σ and 1/μ inside a block in the middle and around it, and whether the boundary is Dirichlet.
CASES = {
    "natural": ((1.0, 1.0), (1.0, 1.0), False),
    "dirichlet": ((1.0, 1.0), (1.0, 1.0), True),
    "no conductor": ((0.0, 0.0), (1.0, 1.0), False),
    "conductor in air": ((50.0, 0.0), (1.0, 1.0), True),
    "complex": ((200j, 200j), (1.0, 1.0), False),
    "complex in air": ((500j, 0.0), (1.0, 1.0), True),
    "tiny sigma": ((1e-5, 1e-5), (1.0, 1.0), False),
    "iron": ((1e3, 1e-2), (1e-3, 1.0), True),
}


@cache
def tiny(case, kind="tri", n=10):
    sigma, reluctivity, dirichlet = CASES[case]
    mesh = distorted(grid(kind, n), 1 / (n - 1), 0.1)
    inside = (abs(mesh.centroids() - 0.5) < 0.25).all(axis=1)
    return problem_from_mesh(
        mesh,
        sigma=np.where(inside, *sigma),
        reluctivity=np.where(inside, *reluctivity),
        dirichlet_edges=mesh.boundary_edges() if dirichlet else None,
    )


def matrix_of(function, size, dtype=float):
    return np.column_stack([function(column.copy()) for column in np.eye(size, dtype=dtype)])


def twin(A):
    """S + ωM for S + iωM."""
    return A.real + A.imag


def energy_basis(A):
    """Columns of unit energy, orthogonal in energy, that span all but the null space of dense A."""
    scale = np.maximum(np.diag(twin(A)), 1e-4 * twin(A).max()) ** -0.5
    energies, vectors = eigh(twin(A) * scale * scale[:, None])
    kept = energies > 1e-13 * energies[-1]
    return scale[:, None] * vectors[:, kept] / energies[kept] ** 0.5


def in_energy(T, A):
    """The dense map T of errors in that basis, where its 2-norm is its energy norm."""
    basis = energy_basis(A)
    return (twin(A) @ basis).T @ (T @ basis)


def preconditioned_eigenvalues(ml):
    """Those of MA off the null space, ordered as `spectrum` orders them."""
    A = ml.A.toarray()
    basis = energy_basis(A)
    values = np.linalg.eigvals((twin(A) @ basis).T @ (ml.aspreconditioner() @ (A @ basis)))
    return values[np.argsort(abs(values) if np.iscomplexobj(A) else values.real)]


def relaxation_matrix(relax, A, reverse):
    """What `relax` does to an error."""

    def error_after(x):
        relax(x, np.zeros_like(x), reverse)
        return x

    return matrix_of(error_after, len(A), A.dtype)


def pseudoinverse(A):
    basis = energy_basis(A)
    return basis @ np.linalg.solve(basis.T @ A @ basis, basis.T)
