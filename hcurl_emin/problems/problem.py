"""What every problem hands to the laboratory."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array

if TYPE_CHECKING:
    from hcurl_emin.problems.fields import Fields


def _no_fields(x: np.ndarray) -> "Fields":
    raise ValueError(
        "This problem has matrices but no mesh, so it has no fields. "
        "Make it with problem_from_mesh or problem=mesh_file."
    )


@dataclass
class Problem:
    """A system A x = b with its discrete gradient D, and whatever else its source knows.

    Attributes
    ----------
    A, D : csr_array
        The edge matrix, and the discrete gradient with a row for each edge.
    b : ndarray, optional
        The right-hand side.
    coordinates : ndarray, optional
        A row for each node.
    nodal : csr_array, optional
        An auxiliary nodal matrix, from which the nodes are coarsened.
    description : str
        What a run prints about the problem.
    random_b : bool
        Whether a missing b is random, as in the paper, or A times a random x.
    extras : dict
        Inputs that only some solvers want, as functions so that they cost nothing unless asked for.
    save_field : callable, optional
        Writes a solution as a VTU file, where there is a mesh.
    fields : callable
        Takes a solution to its `Fields`: B, E, J, losses and energy. It needs a mesh.
    totals : callable, optional
        Takes a solution to figures for the run's row, such as ``{"losses.plate": 1.2}``.
    """

    A: csr_array
    D: csr_array
    b: np.ndarray | None = None
    coordinates: np.ndarray | None = None
    nodal: csr_array | None = None
    description: str = ""
    random_b: bool = False
    extras: dict[str, Callable[[], Any]] = field(default_factory=dict)
    save_field: Callable[[np.ndarray, Path], None] | None = None
    fields: Callable[[np.ndarray], "Fields"] = _no_fields
    totals: Callable[[np.ndarray], dict[str, float]] | None = None
