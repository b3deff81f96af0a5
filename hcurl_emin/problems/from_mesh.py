"""From a mesh and its materials to a problem."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.fem.assembly import cell_fields, edge_matrix, isotropic_part, nodal_matrix
from hcurl_emin.fem.mesh import MESHIO_KINDS, Mesh
from hcurl_emin.problems.problem import Problem
from hcurl_emin.sparse.csr import entry_rows, only_entries

# Bytes that assembly, setup and solve take together, with some to spare.
BYTES_PER_EDGE = {"tri": 700, "quad": 800, "tet": 1400, "hex": 2200}


def problem_from_mesh(
    mesh: Mesh,
    *,
    sigma: Any = 1.0,
    reluctivity: Any = 1.0,
    dirichlet_edges: np.ndarray | None = None,
    b: np.ndarray | None = None,
    description: str = "",
    random_b: bool = False,
) -> Problem:
    """Dirichlet edges keep only their diagonal in A, and D stays that of the whole mesh."""
    fixed = np.zeros(len(mesh.edges), np.bool_)
    if dirichlet_edges is not None:
        fixed[dirichlet_edges] = True

    def assemble(mass: Any) -> csr_array:
        return _decoupled(edge_matrix(mesh, sigma=mass, reluctivity=reluctivity), fixed)

    return Problem(
        assemble(sigma),
        mesh.gradient(),
        b=None if b is None else np.where(fixed, 0, b),
        coordinates=mesh.points,
        description=description,
        random_b=random_b and bool(np.all(isotropic_part(sigma) != 0)),
        extras={
            "S": partial(assemble, 0.0),
            "mesh_nodal": lambda: nodal_matrix(
                mesh, sigma=np.abs(isotropic_part(sigma)), diffusion=isotropic_part(reluctivity)
            ),
        },
        save_field=partial(save_vtu, mesh),
    )


def save_vtu(mesh: Mesh, x: np.ndarray, path: Path) -> None:
    """The field and its curl at the cells' centres; of a complex field, both parts."""
    import meshio

    parts = {"_real": x.real, "_imag": x.imag} if np.iscomplexobj(x) else {"": x}
    starts, data = [block.first for block in mesh.blocks[1:]], {}
    for suffix, values in parts.items():
        field, curl = cell_fields(mesh, values)
        data[f"field{suffix}"] = np.split(_in_space(field), starts)
        data[f"curl{suffix}"] = np.split(np.pad(curl, [(0, 0), (3 - curl.shape[1], 0)]), starts)
    cells = [(MESHIO_KINDS[kind], nodes) for kind, nodes in mesh.cells.items()]
    meshio.Mesh(_in_space(mesh.points), cells, cell_data=data).write(path, file_format="vtu")


def _in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, [(0, 0), (0, 3 - vectors.shape[1])])


def _decoupled(A: csr_array, fixed: np.ndarray) -> csr_array:
    if fixed.any():
        rows = entry_rows(A)
        return only_entries(A, ~(fixed[rows] | fixed[A.indices]) | (rows == A.indices))
    return A
