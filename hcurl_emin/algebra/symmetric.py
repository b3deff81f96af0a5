"""A symmetric matrix stored as one triangle, with the operations that multigrid needs of it."""

from collections.abc import Callable
from copy import copy
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin.algebra.csr import arrays, as_csr, build_rows
from hcurl_emin.algebra.products import transpose
from hcurl_emin.algebra.threads import blocks, over_rows, side_by_side
from hcurl_emin.kernels import layout, products, relaxation, vectors


class Symmetric:
    """The diagonal of A, and each row's couplings to the rows that a sweep visits after it.

    A sweep visits first the separator, the rows that couple one thread's block to the next, and
    then the blocks. These no longer touch each other, so threads do exact Gauss-Seidel.
    """

    def __init__(self, A: csr_array, old: np.ndarray, new: np.ndarray, floor: np.ndarray) -> None:
        """Row i is row `old[i]` of A, and `new` maps back. Entries up to floor[i]·floor[j] go."""
        size = A.shape[0]
        ranges = blocks(size, A.nnz // 2)
        self._order, turn = np.arange(size, dtype=np.uint32), new
        self._separator, self._blocks = (0, 0), ranges
        if len(ranges) > 1:
            lengths = [stop - start for start, stop in ranges]
            block = np.repeat(np.arange(len(ranges), dtype=np.uint16), lengths).take(new)
            marks = np.empty(size, np.bool_)
            over_rows(layout.mark_separator, size, A.nnz, arrays(A), new, block, marks)
            separator, rest = np.flatnonzero(marks), np.flatnonzero(~marks)
            self._order = np.concatenate([separator, rest], dtype=np.uint32, casting="unsafe")
            bounds = len(separator) + np.searchsorted(rest, np.cumsum([0, *lengths]))
            self._separator, self._blocks = (0, len(separator)), list(pairwise(bounds.tolist()))
            turn = inverse_permutation(self._order).take(new)
        self.diagonal = np.zeros(size)
        arguments = arrays(A), old, new, turn, floor, self.diagonal
        self._upper = arrays(build_rows(layout.later_couplings, A.shape, 0.7 * A.nnz, *arguments))

    @classmethod
    def of(cls, A: csr_array) -> "Symmetric":
        same = np.arange(A.shape[0], dtype=np.uint32)
        return cls(A, same, same, np.zeros(A.shape[0]))

    def tocsr(self) -> csr_array:
        indptr, indices, data = self._upper
        U = csr_array((data, indices.view(np.int32), indptr.view(np.int32)), (len(self),) * 2)
        return as_csr(U + U.T + diags_array(self.diagonal))

    def __abs__(self) -> "Symmetric":
        result = copy(self)
        result._upper = *self._upper[:2], np.abs(self._upper[2])
        return result

    @property
    def nonzeros(self) -> int:
        return 2 * len(self._upper[2]) + len(self)

    def __len__(self) -> int:
        return len(self.diagonal)

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        y = np.empty_like(x)
        self._backward(relaxation.symmetric_multiply, self.diagonal, x, y)
        return y

    def relax(self, inverse: np.ndarray, x: np.ndarray, b: np.ndarray, residual: bool) -> None:
        """One symmetric Gauss-Seidel sweep on x. It uses up b, or turns it into the residual.

        `inverse` is that of the diagonal, and zero in the rows to leave out.
        """
        self._forward(relaxation.forward_sweep, inverse, x, b)
        self._backward(relaxation.backward_sweep, inverse, x, b, residual)

    def galerkin(self, P: csr_array, R: csr_array) -> csr_array:
        """PᵀAP, exactly symmetric, given R = Pᵀ."""
        shape = P.shape[1], P.shape[1]
        room = min(max(P.nnz, 160 * shape[0]), 8 * P.nnz)
        arguments = arrays(R), self._upper, self.diagonal, arrays(P)
        C = build_rows(products.half_galerkin, shape, room, *arguments)
        return build_rows(products.add, shape, 2.2 * C.nnz, arrays(C), arrays(transpose(C)))

    def product_on_pattern(self, P: csr_array) -> tuple[np.ndarray, float]:
        """The values of AP at the entries of P, and the trace of PᵀAP."""
        values = np.empty(P.nnz)
        self._backward(products.product_on_pattern, self.diagonal, arrays(P), P.shape[1], values)
        return values, sum(over_rows(vectors.dot, P.nnz, P.nnz, values, P.data))

    def _forward(self, kernel: Callable[..., None], *rest: Any) -> None:
        self._visit([self._separator], kernel, rest)
        self._visit(self._blocks, kernel, rest)

    def _backward(self, kernel: Callable[..., None], *rest: Any) -> None:
        self._visit(self._blocks, kernel, rest)
        self._visit([self._separator], kernel, rest)

    def _visit(
        self, ranges: list[tuple[int, int]], kernel: Callable[..., None], rest: tuple[Any, ...]
    ) -> None:
        side_by_side([partial(kernel, *r, self._order, self._upper, *rest) for r in ranges if r[1]])


def inverse_permutation(order: np.ndarray) -> np.ndarray:
    places = np.empty_like(order)
    places[order] = np.arange(len(order), dtype=order.dtype)
    return places
