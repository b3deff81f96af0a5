"""A symmetric matrix stored as one triangle, with the operations that multigrid needs of it."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin.algebra.csr import arrays, as_csr, build_rows
from hcurl_emin.algebra.gradient import Gradient
from hcurl_emin.algebra.products import transpose
from hcurl_emin.algebra.threads import blocks, over_rows, side_by_side
from hcurl_emin.algebra.vectors import copy_to, dot, gathered
from hcurl_emin.kernels import galerkin, layout, products, relaxation

Rows = tuple[int, int]


class Symmetric:
    """The diagonal of A, and each row's couplings to the rows that a sweep visits after it.

    A sweep goes in phases. The ranges of rows in one phase are independent, so threads that take
    one each do exact Gauss-Seidel.
    """

    def __init__(
        self, A: csr_array, old: np.ndarray, new: np.ndarray, floor: np.ndarray, loose: int = 0
    ) -> None:
        """Row i is row `old[i]` of A, and `new` maps back. Entries up to floor[i]·floor[j] go.

        The last `loose` rows may couple to any other, and the rest should do so only to near ones.
        """
        size = A.shape[0]
        self._phases = _phases(A, new, loose)
        turn = new
        if len(self._phases) > 1:
            turn = np.arange(size, dtype=np.uint32)
            for count, phase in enumerate(self._phases):
                for start, stop in phase:
                    turn[start:stop] += count * size
            turn = gathered(turn, new)
        self.diagonal = np.zeros(size)
        arguments = arrays(A), old, new, turn, floor, self.diagonal
        self.upper = arrays(build_rows(layout.later_couplings, A.shape, 0.7 * A.nnz, *arguments))

    @classmethod
    def of(cls, A: csr_array) -> "Symmetric":
        same = np.arange(A.shape[0], dtype=np.uint32)
        return cls(A, same, same, np.zeros(A.shape[0]))

    def tocsr(self) -> csr_array:
        indptr, indices, data = self.upper
        U = csr_array((data, indices.view(np.int32), indptr.view(np.int32)), (len(self),) * 2)
        return as_csr(U + U.T + diags_array(self.diagonal))

    def __abs__(self) -> "Symmetric":
        result = copy(self)
        result.upper = *self.upper[:2], np.abs(self.upper[2])
        return result

    @property
    def nonzeros(self) -> int:
        return 2 * len(self.upper[2]) + len(self)

    def __len__(self) -> int:
        return len(self.diagonal)

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        y = np.empty_like(x)
        self._backward(relaxation.symmetric_multiply, self.diagonal, x, y)
        return y

    def relax(
        self, inverse: np.ndarray, x: np.ndarray, b: np.ndarray, weights: Sequence[float]
    ) -> np.ndarray:
        """Symmetric Gauss-Seidel on x: a sweep for each weight, which scales that sweep's change.

        Returns the residual. `inverse` is that of the diagonal, and zero in the rows to leave out.
        """
        work, carry = np.empty_like(b), np.empty_like(b)
        state = self.diagonal, inverse, x, work, carry
        for sweep, weight in enumerate(weights):
            copy_to(work, b)
            self._forward(relaxation.forward_sweep, *state, weight, sweep == 0)
            self._backward(relaxation.backward_sweep, *state, sweep == len(weights) - 1)
        return work

    def relax_from_zero(self, inverse: np.ndarray, x: np.ndarray, b: np.ndarray) -> None:
        """One plain sweep, in half the time: it needs no Ux, and gives no residual. Uses up b."""
        self._forward(relaxation.solve_lower, inverse, x, b)
        self._backward(relaxation.solve_upper, inverse, x, b)

    def galerkin(self, P: csr_array, R: csr_array) -> csr_array:
        """PᵀAP, exactly symmetric, given R = Pᵀ."""
        shape = P.shape[1], P.shape[1]
        room = min(max(P.nnz, 160 * shape[0]), 8 * P.nnz)
        arguments = arrays(R), self.upper, self.diagonal, arrays(P)
        half = build_rows(galerkin.half_galerkin, shape, room, *arguments, work=self.nonzeros)
        return _plus_transpose(half)

    def on_gradients(self, gradient: Gradient) -> csr_array:
        """DᵀAD: `galerkin` for a gradient, in half the time."""
        Dt, shape = gradient.Dt, (gradient.D.shape[1],) * 2
        arguments = arrays(Dt), self.upper, self.diagonal, gradient.ends, gradient.scale
        room = Dt.nnz + self.nonzeros // 2
        return _plus_transpose(build_rows(galerkin.half_nodal, shape, room, *arguments))

    def product_on_pattern(self, P: csr_array) -> tuple[np.ndarray, float]:
        """The values of AP at the entries of P, and the trace of PᵀAP."""
        values = np.empty(P.nnz)
        self._backward(products.product_on_pattern, self.diagonal, arrays(P), P.shape[1], values)
        return values, dot(values, P.data)

    def _forward(self, kernel: Callable[..., None], *rest: Any) -> None:
        for phase in self._phases:
            side_by_side([partial(kernel, *rows, self.upper, *rest) for rows in phase])

    def _backward(self, kernel: Callable[..., None], *rest: Any) -> None:
        for phase in reversed(self._phases):
            side_by_side([partial(kernel, *rows, self.upper, *rest) for rows in phase])


def _plus_transpose(C: csr_array) -> csr_array:
    return build_rows(products.add, C.shape, 2.2 * C.nnz, arrays(C), arrays(transpose(C)))


def _phases(A: csr_array, new: np.ndarray, loose: int) -> list[list[Rows]]:
    """The loose rows, then the odd slabs, then the even ones. Each thread has two slabs.

    Slabs of one phase must not touch. Two odd ones also write to the even one between them, so
    they must not share a neighbour either.
    """
    size, slabs = A.shape[0], 2 * len(blocks(A.shape[0], A.nnz // 4))
    banded = size - loose
    if slabs == 2 or banded < slabs:
        return [[(0, size)]]
    first, last = np.empty((2, size), np.uint32)
    over_rows(layout.coupling_ranges, size, A.nnz, arrays(A), new, banded, first, last)
    bounds, reach = [0], 0
    for slab in range(slabs):
        bounds.append(max(banded * (slab + 1) // slabs, reach + 1))
        reach = int(last[: bounds[-1]].max())
        if slab % 2:
            reach = banded - 1 - int((first[:banded] <= reach)[::-1].argmax())
    ranges = list(pairwise(bounds))
    return [[(banded, size)]] * (loose > 0) + [ranges[1::2], ranges[::2]]
