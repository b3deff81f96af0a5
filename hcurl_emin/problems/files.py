"""A system from the user's files."""

from pathlib import Path

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin.files.matrices import read_array, read_matrix
from hcurl_emin.problems.problem import Problem
from hcurl_emin.sparse.csr import entry_rows
from hcurl_emin.validation import SettingError, number


def files_problem(
    *,
    A: Path | None = None,
    S: Path | None = None,
    M: Path | None = None,
    D: Path | None = None,
    b: Path | None = None,
    nodal: Path | None = None,
    coordinates: Path | list[Path] | None = None,
    sigma: float = 1.0,
    imaginary: bool = False,
) -> Problem:
    """A, or S + sigma·M, or S + i·sigma·M if `imaginary`. `coordinates` may be a file an axis."""
    if D is None or (A is None) == (S is None) or (M is not None and S is None):
        raise SettingError(
            "problem=files needs problem.D, and either problem.A or problem.S (with problem.M)."
        )
    stiffness = None if S is None else _square(S, ["S", "K"])
    matrix = _square(A, ["A", "Ae", "K"]) if A else stiffness
    assert matrix is not None
    if M is not None:
        matrix = _with_mass(
            matrix, _square(M, ["M", "M1"]), number("sigma", sigma) * (1j if imaginary else 1)
        )
    edges = matrix.shape[0]
    gradient = read_matrix(str(D), ["D", "G", "D0"])
    if 0.9 * edges < gradient.shape[0] < edges and gradient.shape[1] < gradient.shape[0]:
        _pad_dirichlet_rows(gradient, matrix)
    return Problem(
        matrix,
        gradient,
        b=None if b is None else _right_hand_side(b, edges),
        coordinates=None if coordinates is None else _coordinates(coordinates, gradient),
        nodal=None if nodal is None else read_matrix(str(nodal), ["nodal", "An", "N"]),
        description=f"system from {A or S}",
        extras={} if stiffness is None else {"S": lambda: stiffness},
    )


def _square(path: Path, names: list[str]) -> csr_array:
    matrix = read_matrix(str(path), names)
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{path}: {names[0]} must be square, but its shape is {matrix.shape}.")
    return matrix


def _uncoupled(A: csr_array) -> np.ndarray:
    rows = entry_rows(A)
    return np.bincount(rows[(rows != A.indices) & (A.data != 0)], minlength=A.shape[0]) == 0


def _with_mass(S: csr_array, M: csr_array, weight: complex) -> csr_array:
    """M often lacks the boundary conditions, and would couple the Dirichlet rows of S again."""
    if S.shape != M.shape:
        raise ValueError(f"S is {S.shape[0]} x {S.shape[1]}, but M is {M.shape[0]} x {M.shape[1]}.")
    free = diags_array(1.0 - (_uncoupled(S) & (S.diagonal() != 0)))
    return csr_array(S + weight * (free @ M @ free))


def _pad_dirichlet_rows(D: csr_array, A: csr_array) -> None:
    """Triplets cannot show empty last rows, which D may have for Dirichlet edges."""
    if _uncoupled(A)[D.shape[0] :].all():
        D.resize((A.shape[0], D.shape[1]))


def _right_hand_side(path: Path, edges: int) -> np.ndarray:
    b = read_array(str(path), ["b", "rhs", "f"])
    if b.shape not in ((edges, 1), (1, edges)):
        raise ValueError(
            f"{path}: b must be one column of {edges} numbers, but its shape is {b.shape}."
            + (" If its commas are decimal marks, use points." if b.shape[1] == 2 else "")
        )
    return b.ravel()


def _coordinates(paths: Path | list[Path], D: csr_array) -> np.ndarray:
    names = ["coordinates", "coords", "xyz", "points"]
    tables = [
        read_array(str(path), names) for path in (paths if isinstance(paths, list) else [paths])
    ]
    tables = [t.T if len(t) <= 3 < t.shape[1] else t for t in tables]
    if len({len(table) for table in tables}) != 1:
        raise ValueError(f"The files of coordinates differ in length: {[len(t) for t in tables]}.")
    return np.hstack(tables)
