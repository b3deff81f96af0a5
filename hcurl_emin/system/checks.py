"""Refusing input that cannot be right, with the cause and the cure."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse, tril, triu

from hcurl_emin.sparse.csr import as_csr, entry_rows
from hcurl_emin.sparse.vectors import norm

# Single precision, and files written with six digits, stay below these.
LARGEST_ASYMMETRY = 3e-5
LARGEST_ROW_SUM = 1e-5


def checked_matrix(matrix: Any, name: str, allow_complex: bool = False) -> csr_array:
    """A matrix of any format and number type as CSR, with finite entries."""
    array = matrix if issparse(matrix) else np.asarray(matrix)
    if array.ndim != 2 or array.dtype.kind not in "biufc":
        raise ValueError(
            f"{name} must be a SciPy sparse matrix or a two-dimensional array of numbers, "
            f"not {type(matrix).__name__} of shape {array.shape}."
        )
    M = as_csr(array, np.complex128 if array.dtype.kind == "c" else np.float64)
    if not np.isfinite(norm(M.data)) and not np.isfinite(M.data).all():
        entry = np.flatnonzero(~np.isfinite(M.data))[0]
        raise ValueError(
            f"{name} holds NaN or infinity, first in row {entry_rows(M)[entry]}, column "
            f"{M.indices[entry]}. Look for a cell of no volume or a material without a value."
        )
    if M.dtype.kind == "c" and not M.data.imag.any():
        return as_csr(M.real)
    if M.dtype.kind == "c" and not allow_complex:
        raise ValueError(f"{name} must be real.")
    return M


def check_shapes(A: csr_array, D: csr_array) -> None:
    edges = A.shape[0]
    if A.shape[1] != edges or edges == 0:
        raise ValueError(
            f"A must be square and not empty, edges x edges, but its shape is {A.shape}."
            + (" A and D look swapped." if D.shape == (edges, edges) and edges else "")
        )
    if D.shape[0] != edges:
        raise ValueError(
            f"D must have a row for each of A's {edges} edges, but its shape is {D.shape}. "
            + (
                "D looks transposed: pass D.T."
                if D.shape[1] == edges
                else "If Dirichlet edges were removed from one, remove them from the other too."
            )
        )


def check_symmetry(A: csr_array, diagonal: np.ndarray) -> None:
    """Compare Av with Aᵀv for one rough vector, on the scale of each row's diagonal."""
    size = np.sqrt(np.abs(diagonal))
    size[size == 0] = size.max() or 1.0
    v = (0.5 + np.random.default_rng(0).random(len(size))) / size
    left, right = A @ v, A.T @ v
    row = int(np.argmax(np.abs(left - right) / size))
    if abs(left[row] - right[row]) > LARGEST_ASYMMETRY * size[row]:
        raise ValueError(f"A is not symmetric: {_kind_of_asymmetry(A, row)}")


def _kind_of_asymmetry(A: csr_array, row: int) -> str:
    if not (triu(A, 1).count_nonzero() and tril(A, -1).count_nonzero()):
        return "only one triangle is stored. Pass A + A.T - diag(A)."
    if abs(A - A.conj().T).max() <= LARGEST_ASYMMETRY * abs(A).max() and A.dtype.kind == "c":
        return "it is Hermitian. The method needs A = A.T, as in S + iωM."
    if min(A[[row]].count_nonzero(), A[:, [row]].count_nonzero()) <= 1:
        return (
            f"edge {row} looks like a Dirichlet edge of which only the row or only the column was "
            "cleared. Clear both, and move the boundary values to b."
        )
    return f"row {row} differs from column {row}. Conjugate gradients need A = A.T."


def check_diagonal(diagonal: np.ndarray) -> None:
    negative = np.flatnonzero(diagonal < 0)
    if len(negative) == np.count_nonzero(diagonal) > 0:
        raise ValueError(
            "A is negative definite or indefinite: its whole diagonal is negative. If it is "
            "-(curl curl + σ), pass -A and -b."
        )
    if len(negative):
        raise ValueError(
            f"A is indefinite: {len(negative)} diagonal entries are negative, first in row "
            f"{negative[0]}. The method needs curl curl + σ with σ ≥ 0."
        )
    if not diagonal.any():
        raise ValueError("The diagonal of A is zero, so A is indefinite or empty.")


def checked_coordinates(coordinates: Any, nodes: int) -> np.ndarray:
    points = np.asarray(coordinates, dtype=float)
    if points.ndim != 2 or len(points) != nodes or not 1 <= points.shape[1] <= 3:
        raise ValueError(
            f"coordinates must be {nodes} x 2 or {nodes} x 3, a row for each column of D, but "
            f"their shape is {points.shape}."
            + (" They look transposed." if points.shape[1:] == (nodes,) else "")
        )
    if not np.isfinite(points).all():
        raise ValueError("coordinates hold NaN or infinity.")
    return points


def checked_square(matrix: Any, name: str, size: int, unknowns: str) -> csr_array:
    M = checked_matrix(matrix, name, allow_complex=True)
    if M.shape != (size, size):
        raise ValueError(f"{name} must be {size} x {size}, as many as {unknowns}, not {M.shape}.")
    return M
