"""A symmetric matrix stored as one triangle, with the operations that multigrid needs of it."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin._kernels import galerkin, layout, products, relaxation
from hcurl_emin._parallel import by_colours
from hcurl_emin._parallel.colouring import colour_of_rows, coloured_blocks
from hcurl_emin.sparse.csr import arrays, as_csr, from_arrays
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.products import transpose
from hcurl_emin.sparse.rows import build_rows
from hcurl_emin.sparse.vectors import dot, empty, is_zero


class Symmetric:
    """The diagonal of A, and each row's couplings to the rows that a sweep visits after it."""

    def __init__(
        self, A: csr_array, old: np.ndarray, new: np.ndarray, floor: np.ndarray, unbanded: int = 0
    ) -> None:
        """Row i is row `old[i]` of A, and `new` maps back. Entries up to floor[i]·floor[j] go.

        The last `unbanded` rows may couple to any other, and the rest only to near ones.
        """
        self.diagonal, self.given_entries = np.zeros(A.shape[0], A.dtype), A.nnz
        self.blocks = coloured_blocks(arrays(A), old, new, unbanded)
        arguments = arrays(A), old, new, colour_of_rows(self.blocks), floor, self.diagonal
        room, work = 0.5 * A.nnz + 2 * len(old), 2 * A.nnz
        self.upper = arrays(
            build_rows(layout.later_couplings, A.shape, room, *arguments, work=work, dtype=A.dtype)
        )

    @classmethod
    def of(cls, A: csr_array) -> "Symmetric":
        same = np.arange(A.shape[0], dtype=np.uint32)
        return cls(A, same, same, np.zeros(A.shape[0]))

    def tocsr(self) -> csr_array:
        U = from_arrays(self.upper, (len(self), len(self)))
        return as_csr(U + U.T + diags_array(self.diagonal), self.dtype)

    def toarray(self) -> np.ndarray:
        U = from_arrays(self.upper, (len(self), len(self))).toarray()
        return U + U.T + np.diag(self.diagonal)

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Symmetric":
        """The matrix with this function of each entry, which must keep zeros."""
        result = copy(self)
        result.upper = *self.upper[:2], function(self.upper[2])
        result.diagonal = function(self.diagonal)
        return result

    @property
    def dtype(self) -> np.dtype:
        return self.diagonal.dtype

    @property
    def nonzeros(self) -> int:
        return 2 * len(self.upper[2]) + len(self)

    def __len__(self) -> int:
        return len(self.diagonal)

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        y = empty(len(x), x)
        self._sweep(relaxation.multiply, self.diagonal, x, y)
        return y

    def relax(
        self,
        inverse: np.ndarray,
        x: np.ndarray,
        b: np.ndarray,
        weights: Sequence[float],
        with_residual: bool = True,
    ) -> Any:
        """Symmetric Gauss-Seidel on x: a sweep for each weight, which scales that sweep's change.

        Returns the residual, if that is wanted. `inverse` is that of the diagonal, and zero in the
        rows to leave out.
        """
        work, carry = empty(len(b), b), empty(len(b), b)
        plan = np.array(weights), is_zero(x), with_residual
        self._sweep(relaxation.relax, self.diagonal, inverse, x, b, work, carry, *plan)
        return work if with_residual else None

    def relax_potential(
        self, inverse: np.ndarray, gradient: Gradient, r: np.ndarray, x: np.ndarray
    ) -> None:
        """For a matrix N on the nodes: x += Dφ, with φ from one sweep on Nφ = Dᵀr."""
        D = arrays(gradient.Dt), gradient.ends, gradient.scale
        potential, work = empty(len(self) + 1, r), empty(len(self) + 1, r)
        potential[-1] = 0.0
        self._sweep(relaxation.relax_gradients, inverse, *D, r, x, potential, work)

    def galerkin(self, P: csr_array, R: csr_array) -> csr_array:
        """PᵀAP, exactly symmetric, given R = Pᵀ."""
        shape = P.shape[1], P.shape[1]
        room = min(max(P.nnz, 160 * shape[0]), 8 * P.nnz)
        arguments = arrays(R), self.upper, self.diagonal, arrays(P)
        work = self.nonzeros * P.nnz // max(len(self), 1)
        half = build_rows(
            galerkin.half_galerkin, shape, room, *arguments, work=work, dtype=self.dtype
        )
        return _plus_transpose(half)

    def on_gradients(self, gradient: Gradient) -> csr_array:
        """DᵀAD: `galerkin` for a gradient, in half the time."""
        Dt, shape = gradient.Dt, (gradient.D.shape[1],) * 2
        arguments = arrays(Dt), self.upper, self.diagonal, gradient.ends, gradient.scale
        room = Dt.nnz + self.nonzeros // 2
        half = build_rows(
            galerkin.half_nodal, shape, room, *arguments, work=2 * self.nonzeros, dtype=self.dtype
        )
        return _plus_transpose(half)

    def product_on_pattern(self, P: csr_array) -> tuple[np.ndarray, float]:
        """The values of AP at the entries of P, and the trace of PᵀAP."""
        values = np.empty(P.nnz)
        self._sweep(products.product_on_pattern, self.diagonal, arrays(P), P.shape[1], values)
        return values, dot(values, P.data)

    def _sweep(self, kernel: Callable[..., None], *rest: Any) -> None:
        by_colours(kernel, self.blocks, self.upper, *rest)


def _plus_transpose(C: csr_array) -> csr_array:
    return build_rows(
        products.add, C.shape, 2.2 * C.nnz, arrays(C), arrays(transpose(C)), dtype=C.dtype
    )
