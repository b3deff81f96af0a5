"""`solver_emin`, for `skfem.solve`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.adapters._common import needing, on_free_rows
from hcurl_emin.solvers.emin import emin_solver
from hcurl_emin.sparse.gradient import gradient_from_ends

with needing("scikit-fem", "pip install 'hcurl-emin[scikit-fem]'"):
    import skfem

# The nodal element whose gradients an element holds.
_POTENTIALS = {
    "ElementQuadN1": "ElementQuad1",
    "ElementTriN2": "ElementTriP2",
    "ElementTriN3": "ElementTriP3",
}
_LIMITS = ("rtol", "atol", "maxiter", "callback", "residuals", "x0")


def solver_emin(
    basis: Any,
    *,
    I: Any = None,  # noqa: E741, since that is its name in scikit-fem
    D: Any = None,
    **options: Any,
) -> Callable[..., np.ndarray]:
    """Make a `solver=` for `skfem.solve`, from a basis of Nédélec elements.

    Parameters
    ----------
    basis : skfem.CellBasis
        With `ElementTetN0`, `ElementQuadN1`, or `ElementTriN1` to `ElementTriN3`.
    I, D : array or DofsView, optional
        The unknowns that `skfem.condense` kept or removed, as it got them. Neither is needed if it
        removed the whole boundary, or after `skfem.enforce`.
    **options
        For `Solver.solve`, such as `rtol` and `maxiter`, or else for `emin_solver`.

    Returns
    -------
    callable
        A function from A and b to x. It gives a `ConvergenceWarning` if it misses the tolerance.

    Examples
    --------
    >>> from skfem.helpers import curl, dot
    >>> basis = skfem.Basis(skfem.MeshTet().refined(2), skfem.ElementTetN0())
    >>> A = skfem.BilinearForm(lambda u, v, w: dot(curl(u), curl(v)) + dot(u, v)).assemble(basis)
    >>> b = basis.ones()
    >>> x = skfem.solve(*skfem.condense(A, b, D=basis.get_dofs()), solver=solver_emin(basis))
    >>> bool(np.allclose(x, skfem.solve(*skfem.condense(A, b, D=basis.get_dofs()))))
    True
    """
    if I is not None and D is not None:
        raise ValueError("Give only I or only D, as to skfem.condense.")
    G, lowest_order = _gradients(basis)

    def solve(A: Any, b: np.ndarray, **more: Any) -> np.ndarray:
        settings, free = options | more, _free_unknowns(basis, A.shape[0], I, D)
        limits = {name: settings.pop(name) for name in _LIMITS if name in settings}
        if lowest_order:
            # The lowest order's own Dirichlet edges are those that reach a removed unknown.
            P, gradient = lowest_order
            settings["lowest_order"] = on_free_rows(P, free), gradient
        # `skfem.enforce` clears the Dirichlet rows but not their columns.
        A, b = _without_dirichlet_columns(csr_array(A), b)
        return emin_solver(A, on_free_rows(G, free), **settings).solve(b, **limits)

    return solve


def _gradients(basis: Any) -> tuple[csr_array, tuple[csr_array, csr_array] | None]:
    """The whole gradient, and `lowest_order` where it is needed."""
    mesh, element = basis.mesh, basis.elem
    if not isinstance(element, skfem.ElementHcurl):
        raise ValueError(
            f"The basis must have a Nédélec element, such as ElementTetN0, not "
            f"{type(element).__name__}."
        )
    # On simplices each edge runs from its lower node to its higher.
    edges = np.sort(mesh.edges if mesh.dim() == 3 else mesh.facets, axis=0).T
    D = gradient_from_ends(edges, mesh.nvertices)
    if len(edges) == basis.N and mesh.refdom is not skfem.refdom.RefQuad:
        return D, None
    if type(element).__name__ not in _POTENTIALS:
        raise ValueError(
            f"{type(element).__name__} is not known here. Call emin_solver with lowest_order."
        )
    whole = skfem.Basis(mesh, element)
    nodal = whole.with_element(getattr(skfem, _POTENTIALS[type(element).__name__])())
    G = _embedding(whole, nodal, [field.grad for (field,) in nodal.basis])
    if len(edges) == basis.N:
        return G, None
    lowest = whole.with_element(skfem.ElementTriN1())
    return G, (_embedding(whole, lowest, [np.array(field) for (field,) in lowest.basis]), D)


def _embedding(whole: Any, part: Any, fields: list[np.ndarray]) -> csr_array:
    """The coefficients in `whole` of fields that lie in it, by a projection in each cell."""
    shapes = np.array([field for (field,) in whole.basis])
    mass, moments = (
        np.einsum("idcq,jdcq,cq->cij", shapes, np.array(others), whole.dx, optimize=True)
        for others in (shapes, fields)
    )
    values = np.linalg.solve(mass, moments)
    values[np.abs(values) < 1e-9 * np.abs(values).max(axis=(1, 2), keepdims=True)] = 0
    rows, columns = np.broadcast_arrays(
        whole.element_dofs.T[:, :, None], part.element_dofs.T[:, None]
    )
    _, once = np.unique(rows.astype(np.int64) * part.N + columns, return_index=True)
    places = rows.ravel()[once], columns.ravel()[once]
    return csr_array((values.ravel()[once], places), shape=(whole.N, part.N))


def _free_unknowns(basis: Any, size: int, kept: Any, removed: Any) -> np.ndarray:
    if kept is not None and size != basis.N:
        free = _flat(kept)
    else:
        free = np.arange(basis.N)
        if size != basis.N:
            free = np.setdiff1d(free, _flat(basis.get_dofs() if removed is None else removed))
    if len(free) != size:
        raise ValueError(
            f"The matrix has {size:,} rows, but {len(free):,} of the basis's {basis.N:,} unknowns "
            "seem to be free. Give solver_emin the same D= or I= as skfem.condense."
        )
    return free


def _flat(dofs: Any) -> np.ndarray:
    if isinstance(dofs, dict):
        return np.unique(np.concatenate([_flat(part) for part in dofs.values()]))
    return dofs.flatten() if hasattr(dofs, "flatten") else np.asarray(dofs)


def _without_dirichlet_columns(A: csr_array, b: np.ndarray) -> tuple[csr_array, np.ndarray]:
    """The same system, with the known values of rows that have only a diagonal moved to b."""
    diagonal = A.diagonal()
    is_fixed = (np.diff((A != 0).indptr) == 1) & (diagonal != 0)
    if not is_fixed.any():
        return A, b
    columns = A.multiply(is_fixed).multiply(~is_fixed[:, None]).tocsr()
    return A - columns, b - columns.multiply(1 / np.where(is_fixed, diagonal, 1)) @ b
