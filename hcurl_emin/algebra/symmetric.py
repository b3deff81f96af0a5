"""A symmetric matrix stored as one triangle, with the operations that multigrid needs of it."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.algebra.csr import arrays, build_rows
from hcurl_emin.algebra.products import transpose
from hcurl_emin.algebra.threads import blocks, over_rows, side_by_side
from hcurl_emin.kernels import products, relaxation


class Symmetric:
    """The diagonal of A, and each row's couplings to the rows that a sweep visits after it.

    A sweep visits first the separator, the rows that couple one thread's block to the next, and
    then the blocks. These no longer touch each other, so threads do exact Gauss-Seidel.
    """

    def __init__(self, A: csr_array) -> None:
        size = A.shape[0]
        ranges = blocks(size, A.nnz // 2)
        in_separator = np.zeros(size, np.bool_)
        if len(ranges) > 1:
            over_rows(relaxation.mark_separator, size, A.nnz // 2, arrays(A), in_separator)
        separator, rest = np.flatnonzero(in_separator), np.flatnonzero(~in_separator)
        self._order = np.concatenate([separator, rest], dtype=np.uint32, casting="unsafe")
        bounds = len(separator) + np.searchsorted(rest, [0] + [stop for _, stop in ranges])
        self._separator, self._blocks = (0, len(separator)), list(pairwise(bounds.tolist()))

        position = np.empty(size, np.uint32)
        position[self._order] = np.arange(size, dtype=np.uint32)
        self.diagonal = np.zeros(size)
        arguments = arrays(A), position, self.diagonal
        self._upper = arrays(
            build_rows(relaxation.later_couplings, A.shape, 0.7 * A.nnz, *arguments)
        )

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
        room = max(P.nnz, 64 * shape[0])
        arguments = arrays(R), self._upper, self.diagonal, arrays(P)
        C = build_rows(products.half_galerkin, shape, room, *arguments)
        return build_rows(products.add, shape, 2.2 * C.nnz, arrays(C), arrays(transpose(C)))

    def _forward(self, kernel: Callable[..., None], *vectors: Any) -> None:
        self._visit([self._separator], kernel, vectors)
        self._visit(self._blocks, kernel, vectors)

    def _backward(self, kernel: Callable[..., None], *vectors: Any) -> None:
        self._visit(self._blocks, kernel, vectors)
        self._visit([self._separator], kernel, vectors)

    def _visit(
        self, ranges: list[tuple[int, int]], kernel: Callable[..., None], vectors: tuple[Any, ...]
    ) -> None:
        side_by_side([partial(kernel, *r, self._order, self._upper, *vectors) for r in ranges])
