"""Problems small enough for dense linear algebra, and the dense twins that several tests share."""

from functools import cache

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigh

from hcurl_emin.fem.grid import distorted, grid
from hcurl_emin.problems.from_mesh import problem_from_mesh
from hcurl_emin.relaxation.residuals import presmooth
from hcurl_emin.solvers.paper import paper_solver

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
# Those for the components: real and complex, with and without σ = 0 and a Dirichlet boundary.
MAIN_CASES = [
    "natural",
    "dirichlet",
    "no conductor",
    "conductor in air",
    "complex",
    "complex in air",
]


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


def hierarchy(case, n=10, **settings):
    """With the paper's settings, so that a change of the default method changes no count."""
    problem = tiny(case, n=n)
    return paper_solver(problem.A, problem.D, **{"max_coarse": 60, "arithmetic": "auto"} | settings)


def vectors(count, level, seed=0):
    """Random ones of the level's size and type."""
    real, imaginary = np.random.default_rng(seed).standard_normal((2, count, level.A.shape[0]))
    return real + 1j * imaginary if np.iscomplexobj(level.A) else real


def nodes_with_energy(level):
    """The columns of D that relaxation is to use."""
    A, D = level.A.toarray(), level.D.toarray()
    return D[:, abs(np.diag(D.T @ A @ D)) > 1e-12 * abs(A).max()]


def gauss_seidel(A):
    """Forward and then backward."""
    return np.linalg.solve(np.triu(A), np.diag(A)[:, None] * np.linalg.inv(np.tril(A)))


def assert_smooths(smoother, case, twin_of):
    """On each level it equals its twin, keeps b, and has its own transpose as its reverse.

    `twin_of(level, reverse)` lists the matrices B of the steps x += B(b - Ax).
    """
    for level in hierarchy(case, max_levels=2).levels:
        A, relax = level.A.toarray(), smoother.setup(level)
        for reverse in False, True:
            x, y = vectors(2, level)
            expected, b = x.copy(), A @ y
            for B in twin_of(level, reverse):
                expected += B @ (A @ y - A @ expected)
            relax(x, b, reverse)
            assert_array_equal(b, A @ y)
            assert_allclose(x, expected, atol=1e-8 * abs(expected).max())
        x, r = presmooth(level, relax, b)
        assert_allclose(r, b - A @ x, atol=1e-10 * abs(b).max())
        forward, backward = (relaxation_matrix(relax, A, reverse) for reverse in (False, True))
        assert_allclose(A @ backward, (A @ forward).T, atol=1e-9 * abs(A).max())
        if not np.iscomplexobj(A):
            assert np.linalg.norm(in_energy(forward, A), 2) < 1


def random_system(dtype, size=30):
    """Symmetric A and M, positive if they are real, and b."""
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((3, size, 3 * size))
    A, M, imaginary = factors @ factors.mT / size
    b = rng.standard_normal(size)
    return (A + 1j * imaginary, M + 0.1j * A, b + 1j * b[::-1]) if dtype is complex else (A, M, b)


def krylov_space(A, M, r, size):
    powers = [np.linalg.matrix_power(M @ A, k) @ M @ r for k in range(size)]
    return np.linalg.qr(np.column_stack(powers))[0]
