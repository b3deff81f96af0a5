"""A system from the user's files."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin.files.matrices import read_object
from hcurl_emin.problems.problem import Problem
from hcurl_emin.sparse.csr import entry_rows
from hcurl_emin.validation import SettingError, number

_USUAL_NAMES = {
    "A": ["A", "Ae", "K"],
    "S": ["S", "K"],
    "M": ["M", "M1"],
    "D": ["D", "G", "D0"],
    "P": ["P"],
    "lowest_D": ["lowest_D", "D0"],
    "b": ["b", "rhs", "f"],
    "nodal": ["nodal", "An", "N"],
    "coordinates": ["coordinates", "coords", "xyz", "points"],
}


def files_problem(
    *,
    A: Path | None = None,
    S: Path | None = None,
    M: Path | None = None,
    D: Path | None = None,
    P: Path | None = None,
    lowest_D: Path | None = None,
    b: Path | None = None,
    nodal: Path | None = None,
    coordinates: Path | list[Path] | None = None,
    sigma: float = 1.0,
    imaginary: bool = False,
) -> Problem:
    """A system from files of any format that `read_matrix` reads.

    Each path may end in `:name` or `:number`, which chooses one of a file's objects.

    Parameters
    ----------
    A : Path, optional
        The whole matrix. Give either this or `S`.
    S, M : Path, optional
        The curl-curl and mass matrices, for the matrix S + `sigma`·M.
    D : Path
        The discrete gradient, with a row for each edge and a column for each node. Above the lowest
        order it is the gradient of the whole space.
    P, lowest_D : Path, optional
        The solver's `lowest_order`, for a basis that is not hierarchical: the embedding of the
        lowest-order edges, and their gradient.
    b : Path, optional
        The right-hand side.
    nodal : Path, optional
        A nodal matrix to guide the coarsening.
    coordinates : Path or list of Path, optional
        A table with a row for each node, or a file for each axis.
    sigma : float
        The factor on M.
    imaginary : bool
        Whether the matrix is S + i·`sigma`·M.

    Returns
    -------
    Problem
    """
    if D is None or (A is None) == (S is None) or (M is not None and S is None):
        raise SettingError(
            "problem=files needs problem.D, and either problem.A or problem.S (with problem.M)."
        )
    if (P is None) != (lowest_D is None):
        raise SettingError("problem.P and problem.lowest_D go together: give both or neither.")
    files = _Files()
    stiffness = None if S is None else files.read("S", S)
    matrix = files.read("A", A) if A else stiffness
    assert matrix is not None
    if M is not None:
        matrix = _with_mass(
            matrix, files.read("M", M), number("sigma", sigma) * (1j if imaginary else 1)
        )
    edges = matrix.shape[0]
    gradient = files.read("D", D)
    if 0.9 * edges < gradient.shape[0] < edges and gradient.shape[1] < gradient.shape[0]:
        _pad_empty_rows(gradient, matrix)
    nodes = gradient.shape[1]
    extras: dict[str, Any] = {} if stiffness is None else {"S": lambda: stiffness}
    if P and lowest_D:
        lowest_order = files.read("P", P), files.read("lowest_D", lowest_D)
        extras["lowest_order"], nodes = lambda: lowest_order, lowest_order[1].shape[1]
    return Problem(
        matrix,
        gradient,
        b=None if b is None else _right_hand_side(files, b, edges),
        coordinates=None if coordinates is None else _coordinates(files, coordinates, nodes),
        nodal=None if nodal is None else files.read("nodal", nodal),
        description=f"system from {A or S}",
        extras=extras,
    )


class _Files:
    """Reads the parts of one system, and refuses an object that would be two of them."""

    def __init__(self) -> None:
        self._roles: dict[tuple[Path, str], str] = {}

    def read(self, role: str, path: Path, length: int | None = None) -> Any:
        """A matrix, or with `length` an array that should have so many rows."""
        value, origin = read_object(str(path), _USUAL_NAMES[role], length is None, length)
        if origin in self._roles:
            raise ValueError(
                f"{path}: one object is given as both {self._roles[origin]} and {role}. Give two "
                "files, or choose two objects of one, as in file:0 and file:1, or file:name."
            )
        self._roles[origin] = role
        if role in ("A", "S", "M") and value.shape[0] != value.shape[1]:
            raise ValueError(
                f"{path}: {role} must be square, but its shape is {value.shape}. Check that it is "
                "the right file, and if its last rows are empty, put its sizes on the first line."
            )
        return value


def _uncoupled(A: csr_array) -> np.ndarray:
    rows = entry_rows(A)
    return np.bincount(rows[(rows != A.indices) & (A.data != 0)], minlength=A.shape[0]) == 0


def _with_mass(S: csr_array, M: csr_array, weight: complex) -> csr_array:
    """M often lacks the boundary conditions, and would couple the Dirichlet rows of S again."""
    if S.shape != M.shape:
        raise ValueError(
            f"S is {S.shape[0]} x {S.shape[1]}, but M is {M.shape[0]} x {M.shape[1]}. If M is "
            "triplets whose last rows are empty, put its sizes on the first line."
        )
    free = diags_array(1.0 - (_uncoupled(S) & (S.diagonal() != 0)))
    return csr_array(S + weight * (free @ M @ free))


def _pad_empty_rows(D: csr_array, A: csr_array) -> None:
    """Triplets cannot show empty last rows, which D has for Dirichlet edges and at high order."""
    fixed, rows = _uncoupled(A), D.shape[0]
    is_high_order = np.mean((np.diff(D.indptr) == 0) & ~fixed[:rows]) > 0.1
    if is_high_order or fixed[rows:].all():
        D.resize((A.shape[0], D.shape[1]))


def _right_hand_side(files: _Files, path: Path, edges: int) -> np.ndarray:
    b = files.read("b", path, length=edges)
    if b.shape not in ((edges, 1), (1, edges)):
        cure = "Give a number for each row of the matrix."
        if b.shape[1] == 2:
            cure = (
                "If its commas are decimal marks, use points. If the columns are the parts of "
                "complex numbers, name them real and imag."
            )
        raise ValueError(
            f"{path}: b must be one column of {edges} numbers, but its shape is {b.shape}. {cure}"
        )
    return b.ravel()


def _coordinates(files: _Files, paths: Path | list[Path], nodes: int) -> np.ndarray:
    tables = []
    for path in paths if isinstance(paths, list) else [paths]:
        table = files.read("coordinates", path, length=nodes)
        if table.imag.any():
            raise ValueError(f"{path}: its numbers are complex. Write x, y and z without brackets.")
        tables.append(table.real.T if len(table) <= 3 < table.shape[1] else table.real)
    if len({len(table) for table in tables}) != 1:
        raise ValueError(
            f"The files of coordinates differ in length: {[len(t) for t in tables]}. "
            "Give a number for each node in each."
        )
    return np.hstack(tables)
