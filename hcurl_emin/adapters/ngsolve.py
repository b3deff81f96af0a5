"""`EminPreconditioner`, for NGSolve's Krylov solvers."""

from typing import Any

import numpy as np
from scipy.sparse import tril, triu

from hcurl_emin.adapters._common import needing
from hcurl_emin.solvers.emin import emin_solver

with needing("NGSolve", "pip install 'hcurl-emin[ngsolve]'"):
    import ngsolve as ng

    from hcurl_emin.peers.ngsolve_matrices import gradients, to_scipy


class EminPreconditioner(ng.BaseMatrix):
    """One multigrid cycle for a bilinear form on an `HCurl` space, as NGSolve's `pre=`.

    The space may have any order, be real or complex, and be `Periodic` with phases ±1 or
    compressed. The form may have `symmetric=True` and `condense=True`. Like NGSolve's own
    preconditioners, this one is zero outside the free unknowns.

    NGSolve's Krylov solvers stop at `maxiter` without a word. `solve` does not: it judges the true
    residual, and can also finish and check what they began.

    Parameters
    ----------
    form : ngsolve.BilinearForm
        It is assembled here if it is not yet. After assembling it again, call `Update`.
    **options
        For `emin_solver`.

    Attributes
    ----------
    hierarchy : Solver
        What `emin_solver` returned for the free unknowns.

    Examples
    --------
    >>> space = ng.HCurl(ng.Mesh(ng.unit_cube.GenerateMesh(maxh=0.4)), order=2, dirichlet=".*")
    >>> u, v = space.TnT()
    >>> a = ng.BilinearForm((ng.curl(u) * ng.curl(v) + u * v) * ng.dx).Assemble()
    >>> f = ng.LinearForm(v[0] * ng.dx).Assemble()
    >>> solver = ng.solvers.CGSolver(a.mat, EminPreconditioner(a), tol=1e-8)
    >>> field = ng.GridFunction(space)
    >>> field.vec.data = solver * f.vec
    >>> solver.iterations < 30
    True
    """

    def __init__(self, form: Any, **options: Any) -> None:
        super().__init__()
        _check_space(form)
        self._form, self._options = form, options
        self.Update()

    def Update(self) -> None:
        """Set up anew, after the form was assembled again or the mesh was refined."""
        form, space = self._form, self._form.space
        if not _is_assembled(form):
            form.Assemble()
        self._free = np.flatnonzero(np.fromiter(space.FreeDofs(form.condense), np.bool_))
        A, G = to_scipy(form.mat)[self._free][:, self._free], gradients(space)[self._free]
        if not triu(A[: min(len(self._free), 100)], 1).nnz:  # symmetric storage
            A = A + tril(A, -1).T
        self.hierarchy = emin_solver(A, G, **self._options)
        self._cycle = self.hierarchy.aspreconditioner()

    def solve(self, rhs: Any, sol: Any, **limits: Any) -> None:
        """Solve `form.mat * sol = rhs` on the free unknowns, and warn if the tolerance is missed.

        Parameters
        ----------
        rhs : ngsolve.BaseVector
            The right-hand side.
        sol : ngsolve.BaseVector
            It holds the Dirichlet values and the first guess, and gets the solution.
        **limits
            For `Solver.solve`, such as `rtol`, `maxiter` and `residuals`.
        """
        x, fixed = sol.FV().NumPy(), sol.CreateVector()
        fixed.data = sol
        fixed.FV().NumPy()[self._free] = 0
        b = (rhs - self._form.mat * fixed).Evaluate()
        x[self._free] = self.hierarchy.solve(b.FV().NumPy()[self._free], x[self._free], **limits)

    def Mult(self, x: Any, y: Any) -> None:
        """y = one cycle on x."""
        correction = self._cycle @ x.FV().NumPy()[self._free]
        y.FV().NumPy()[:] = 0
        y.FV().NumPy()[self._free] = correction

    def MultTrans(self, x: Any, y: Any) -> None:
        """The same as `Mult`, since the cycle is symmetric."""
        self.Mult(x, y)

    def Shape(self) -> tuple[int, int]:
        """That of the form's matrix."""
        return self._form.mat.shape

    def IsComplex(self) -> bool:
        """Whether the space is."""
        return self._form.space.is_complex

    def CreateVector(self, col: bool = True) -> Any:
        """A vector of the space."""
        return self._form.mat.CreateColVector()

    CreateColVector = CreateRowVector = CreateVector


def _check_space(form: Any) -> None:
    if not isinstance(form, ng.BilinearForm):
        raise ValueError(f"Give the BilinearForm itself, not a {type(form).__name__}.")
    space = form.space
    if space.mesh.comm.size > 1:
        raise ValueError("This preconditioner is serial. For MPI, see hcurl_emin.petsc.")
    try:
        ng.curl(space.TrialFunction())
        is_hcurl = "hcurl" in space.type.lower() and space.TrialFunction().dim == space.mesh.dim
    except Exception:  # NGSolve has a different one for each kind of space
        is_hcurl = False
    if not is_hcurl:
        raise ValueError(
            f"The form must be on one HCurl space, not on {space.type!r}. For a mixed problem, "
            "give a form for its curl-curl block."
        )


def _is_assembled(form: Any) -> bool:
    try:
        return form.mat.height == form.space.ndof
    except TypeError:
        return False
