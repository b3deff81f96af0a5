"""`solver_for`, for a matrix that DOLFINx assembled on Nédélec elements of any degree."""

from typing import Any

from scipy.sparse import csr_array

from hcurl_emin.adapters._common import needing
from hcurl_emin.multigrid.hierarchy import Hierarchy
from hcurl_emin.solvers.emin import emin_solver
from hcurl_emin.spaces.hierarchy import SpaceHierarchy

with needing("DOLFINx, which is not on PyPI", "conda install -c conda-forge fenics-dolfinx"):
    import basix
    from dolfinx import fem


def solver_for(space: Any, A: Any, **options: Any) -> Hierarchy | SpaceHierarchy:
    """Build a solver from a function space and a matrix on it, in one process.

    Parameters
    ----------
    space : dolfinx.fem.FunctionSpace
        Of the family "N1curl" or "N2curl", and of any degree.
    A : dolfinx.la.MatrixCSR, petsc4py.PETSc.Mat or sparse matrix
        As `assemble_matrix` returns it, with or without Dirichlet conditions.
    **options
        For `emin_solver`.

    Returns
    -------
    Hierarchy or SpaceHierarchy
        Its `solve` takes `b.array`, and gives a `ConvergenceWarning` if it misses the tolerance.

    Examples
    --------
    >>> import numpy as np, ufl
    >>> from dolfinx.mesh import create_unit_cube
    >>> from mpi4py.MPI import COMM_SELF
    >>> space = fem.functionspace(create_unit_cube(COMM_SELF, 3, 3, 3), ("N1curl", 2))
    >>> u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    >>> a = (ufl.inner(ufl.curl(u), ufl.curl(v)) + ufl.inner(u, v)) * ufl.dx
    >>> ml = solver_for(space, fem.assemble_matrix(fem.form(a)))
    >>> ml.run(np.ones(ml.A.shape[0])).status
    'converged'
    """
    mesh, element = space.mesh, space.ufl_element()
    if mesh.comm.size > 1:
        raise ValueError("This solver is serial. For several ranks, see hcurl_emin.petsc.")
    family = None if element.is_mixed else element.element_family
    if family not in (basix.ElementFamily.N1E, basix.ElementFamily.N2E):
        raise ValueError(
            f"The space must be of the family N1curl or N2curl, not {element}. For a mixed "
            "problem, give the collapsed subspace and its block of the matrix."
        )
    # On simplices, the second kind holds all polynomials of its degree, and so more gradients.
    more = family == basix.ElementFamily.N2E and mesh.ufl_cell().is_simplex
    G = _gradient(space, element.degree + more)
    if element.degree > 1 or family == basix.ElementFamily.N2E:
        lowest = fem.functionspace(mesh, ("N1curl", 1))
        P = _to_scipy(fem.interpolation_matrix(lowest, space))
        options["lowest_order"] = P, _gradient(lowest, 1)
    return emin_solver(_to_scipy(A), G, **options)


def _gradient(space: Any, degree: int) -> csr_array:
    return _to_scipy(fem.discrete_gradient(fem.functionspace(space.mesh, ("P", degree)), space))


def _to_scipy(matrix: Any) -> csr_array:
    """A copy, since DOLFINx may free or overwrite its own."""
    if hasattr(matrix, "getValuesCSR"):
        if not matrix.assembled:
            matrix.assemble()
        return csr_array(matrix.getValuesCSR()[::-1], shape=matrix.getSize())
    return csr_array(matrix.to_scipy() if hasattr(matrix, "to_scipy") else matrix, copy=True)
