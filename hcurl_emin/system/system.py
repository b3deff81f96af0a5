"""The caller's A and D, checked and brought to one form."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels.inspection import make_probes, survey_rows
from hcurl_emin._kernels.layout import count_columns
from hcurl_emin._parallel import over_rows
from hcurl_emin.sparse.csr import arrays, with_data
from hcurl_emin.sparse.products import diagonal_of, row_sizes
from hcurl_emin.sparse.rows import submatrix
from hcurl_emin.sparse.vectors import rotated
from hcurl_emin.system import checks
from hcurl_emin.system.gradient_rows import checked_gradient

# An entry below this share of √(aᵢᵢ·aⱼⱼ) is a zero that was stored, or rounding.
NEGLIGIBLE = 2e-15
# Only rounding stays below this, so that A then needs no check of its symmetry row by row.
LARGEST_SKEW = 1e-10


@dataclass(frozen=True)
class System:
    A: csr_array
    rotation: complex  # real_A is the real part of this multiple of A
    D: csr_array  # with the edges of A, but without Dirichlet nodes and unused nodes
    nodes: np.ndarray  # the caller's columns of D that are left
    callers_D: csr_array
    entry_floor: np.ndarray  # entries of real_A count if above entry_floor[i]·entry_floor[j]
    row_lengths: np.ndarray  # how many do, in each row

    @cached_property
    def real_A(self) -> csr_array:
        """A itself, or its real twin. A complex hierarchy does not keep that."""
        return real_twin(self.A, self.rotation)


def prepare_system(A: Any, D: Any) -> System:
    """Check A and D, and turn Dirichlet rows of A into one-node edges of D."""
    A, D = checks.checked_matrix(A, "A", allow_complex=True), checks.checked_matrix(D, "D")
    checks.check_shapes(A, D)
    D = checked_gradient(D, A)
    rotation = rotation_of(A)
    real_A = real_twin(A, rotation)
    diagonal = diagonal_of(real_A)
    skew, lengths, floor = _survey(real_A, diagonal)
    if A is not real_A or not abs(skew) < LARGEST_SKEW:
        checks.check_symmetry(A, diagonal)
    checks.check_diagonal(diagonal)

    nodes = _free_nodes(D, dirichlet_edges=lengths == (diagonal > 0))
    free_D = D if len(nodes) == D.shape[1] else submatrix(D, np.arange(D.shape[0]), nodes)
    return System(A, rotation, free_D, nodes, D, floor, lengths)


def _survey(A: csr_array, diagonal: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """A random sum that is zero for a symmetric A, the entries of each row, and their floor."""
    rows, largest = len(diagonal), max(diagonal.max(), -diagonal.min()) or 1.0
    probes, floor, lengths = np.empty((rows, 2)), np.empty(rows), np.empty(rows, np.int32)
    over_rows(make_probes, rows, 4 * rows, diagonal, largest, NEGLIGIBLE, probes, floor)
    skews = over_rows(survey_rows, rows, A.nnz, arrays(A), probes, NEGLIGIBLE, lengths)
    return sum(skews), lengths, floor


def real_twin(A: csr_array, rotation: complex | None = None) -> csr_array:
    """S + ωM for ±S ± iωM. It has A's spectrum up to a factor √2, whatever ω is."""
    if A.dtype.kind != "c":
        return A
    return with_data(A, rotated(A.data, rotation or rotation_of(A)))


def rotation_of(A: csr_array) -> complex:
    """The factor ±1 ± i that gives A a real part in which curl curl and mass are both positive."""
    if A.dtype.kind != "c":
        return 1.0
    real, imaginary = (-1 if part.sum() < 0 else 1 for part in _coupled_parts(A, diagonal_of(A)))
    return complex(real, -imaginary)


def _coupled_parts(A: csr_array, diagonal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The diagonal's two parts, without the Dirichlet rows, whose values are arbitrary."""
    coupled = diagonal[row_sizes(A) > (abs(diagonal.real) + abs(diagonal.imag)) * (1 + 1e-12)]
    return (coupled.real, coupled.imag) if len(coupled) else (diagonal.real, diagonal.imag)


def _free_nodes(D: csr_array, dirichlet_edges: np.ndarray) -> np.ndarray:
    edges_at = np.zeros(D.shape[1], np.uint32)
    count_columns(0, D.shape[0], arrays(D), edges_at)
    if dirichlet_edges.any():
        edges_at[D[np.flatnonzero(dirichlet_edges)].indices] = 0
    return np.flatnonzero(edges_at)
