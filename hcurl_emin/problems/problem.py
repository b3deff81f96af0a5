"""What every problem hands to the laboratory."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array


@dataclass
class Problem:
    """A system A x = b with its discrete gradient D, and whatever else its source knows.

    `extras` holds inputs that only some solvers want, as functions so that they cost nothing
    unless asked for. `save_field` writes a solution as a VTU file, where there is a mesh.
    """

    A: csr_array
    D: csr_array
    b: np.ndarray | None = None
    coordinates: np.ndarray | None = None
    nodal: csr_array | None = None
    description: str = ""
    random_b: bool = False  # whether a missing b is random, as in the paper, or A times a random x
    extras: dict[str, Callable[[], Any]] = field(default_factory=dict)
    save_field: Callable[[np.ndarray, Path], None] | None = None
