"""`EminSolver`, for SimPEG's electromagnetic simulations whose unknowns are on edges."""

from typing import Any

import numpy as np
import pyamg
from scipy.sparse import csr_array, triu

from hcurl_emin.adapters._common import needing
from hcurl_emin.multigrid.solver import Solver
from hcurl_emin.solvers.emin import emin_solver
from hcurl_emin.system.checks import checked_matrix

with needing("SimPEG", "pip install 'hcurl-emin[simpeg]'"):
    from pymatsolver.solvers import Base

_BASE_OPTIONS = ("check_accuracy", "check_rtol", "check_atol", "is_positive_definite")
# Of the couplings in a curl-curl matrix on cubes, a third by weight are positive. In a Laplacian
# none are, or on an octree a few per cent.
MOST_POSITIVE_IN_LAPLACIAN = 0.1
# Unless limits are given, a solve aims for these, and warns only if it misses `solve`'s own rtol.
# The first keeps Jᵀv within 1e-5 for the magnetic field in time. The second is for the DC field,
# whose error must not show when it has decayed by many orders of magnitude.
EDGE_AIM, SCALAR_AIM = 1e-9, 1e-11


class EminSolver(Base):
    """A `solver=` for `Simulation3DElectricField` and `Simulation3DMagneticField`.

    It serves them in frequency and in time, on tensor, tree and cylindrical meshes. Give the
    arguments below as the simulation's `solver_opts`. One setup serves all sources of a frequency
    or of a length of time step, and since the matrix is symmetric, the transposed solves too.

    SimPEG also hands its solver a few scalar systems without any options, such as the DC problem
    of a grounded source. Those are solved with pyamg.

    Parameters
    ----------
    A : sparse matrix
        The system matrix, which SimPEG passes.
    mesh : discretize mesh
        The simulation's mesh.
    rtol, maxiter : float, int, optional
        As in `Solver.solve`. A solve that misses `rtol` gives a `ConvergenceWarning`. Without
        either, a solve goes a little beyond the default `rtol` where rounding allows.
    **options
        For `emin_solver`. pymatsolver's `check_accuracy`, `check_rtol` and `check_atol` work too,
        and turn a miss into an error.

    Attributes
    ----------
    hierarchy : Solver
        What `emin_solver` returned.

    Examples
    --------
    >>> import discretize
    >>> mesh = discretize.TensorMesh([8, 8, 8])
    >>> C = mesh.edge_curl
    >>> A = C.T @ mesh.get_face_inner_product() @ C + 1j * mesh.get_edge_inner_product()
    >>> b = np.ones(mesh.n_edges)
    >>> bool(np.allclose(A @ (EminSolver(A, mesh=mesh) * b), b))
    True
    """

    def __init__(
        self,
        A: Any,
        mesh: Any = None,
        rtol: float | None = None,
        maxiter: int | None = None,
        **options: Any,
    ) -> None:
        base = {name: options.pop(name) for name in _BASE_OPTIONS if name in options}
        for name in ("is_symmetric", "is_hermitian"):  # the setup finds out
            options.pop(name, None)
        super().__init__(A, is_symmetric=True, is_hermitian=A.dtype.kind != "c", **base)
        limits = {"rtol": rtol, "maxiter": maxiter}
        self._limits: dict[str, Any] = {k: v for k, v in limits.items() if v is not None}
        self._aim = SCALAR_AIM if mesh is None else EDGE_AIM
        self.hierarchy: Solver
        if mesh is None:
            self.hierarchy = _ScalarSolver(A)
        else:
            _check_formulation(A, mesh)
            if getattr(A, "format", None) == "csr":
                A.sum_duplicates()  # in place, which spares a sorted copy
            self.hierarchy = emin_solver(A, _gradient(mesh), **options)

    def _solve_single(self, rhs: np.ndarray) -> np.ndarray:
        if self._limits:
            return self.hierarchy.solve(rhs, **self._limits)
        x, missed = self.hierarchy.solve(rhs, rtol=self._aim, return_info=True)
        return self.hierarchy.solve(rhs, x) if missed else x

    _solve_multiple = _solve_single


class _ScalarSolver(Solver):
    """Conjugate gradients with classical multigrid, for a matrix like a Laplacian."""

    def __init__(self, A: Any) -> None:
        super().__init__(checked_matrix(A, "A", allow_complex=True))
        couplings, size = triu(self.A, 1).tocoo(), np.sqrt(np.abs(self.A.diagonal()))
        weights = couplings.data.real / (size[couplings.row] * size[couplings.col])
        if weights.clip(0).sum() > MOST_POSITIVE_IN_LAPLACIAN * np.abs(weights).sum():
            raise ValueError(
                "EminSolver needs the mesh: give the simulation solver_opts={'mesh': mesh}."
            )
        twin = self.A.real + abs(self.A.imag)
        self._cycle = pyamg.ruge_stuben_solver(twin, max_coarse=500, coarse_solver="splu")

    def precondition(self, r: np.ndarray) -> np.ndarray:
        return self._cycle.aspreconditioner() @ r


def _gradient(mesh: Any) -> Any:
    # With rotational symmetry all edges are circles, and no field on them is a gradient.
    if getattr(mesh, "is_symmetric", False):
        return csr_array((mesh.n_edges, 0))
    return mesh.nodal_gradient


def _check_formulation(A: Any, mesh: Any) -> None:
    size = A.shape[0]
    if size == mesh.n_edges and mesh.dim > 1:
        return
    if size == mesh.n_faces and mesh.dim == 3:
        raise ValueError(
            "EminSolver needs unknowns on edges, but this simulation has them on faces. Use "
            "Simulation3DElectricField in place of Simulation3DMagneticFluxDensity, or "
            "Simulation3DMagneticField in place of Simulation3DCurrentDensity. They take the same "
            "sources and receivers."
        )
    if size in (mesh.n_cells, mesh.n_nodes):
        raise ValueError(
            "EminSolver needs unknowns on edges, as Simulation3DElectricField and "
            "Simulation3DMagneticField have, but this simulation has a scalar on cells or nodes. "
            "Leave it SimPEG's default solver."
        )
    raise ValueError(
        f"The matrix has {size:,} rows, but the mesh in solver_opts has {mesh.n_edges:,} edges. "
        "Give the simulation's own mesh, and use Simulation3DElectricField or "
        "Simulation3DMagneticField."
    )
