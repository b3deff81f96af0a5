"""From a mesh and its materials to a problem."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.fem.assembly import (
    cell_fields,
    edge_matrix,
    isotropic_part,
    load_vector,
    nodal_matrix,
    per_cell,
)
from hcurl_emin.fem.mesh import MESHIO_KINDS, Mesh
from hcurl_emin.problems.arguments import cell_numbers, in_space, vector
from hcurl_emin.problems.coils import Coil, coil_currents
from hcurl_emin.problems.fields import Fields, Physics
from hcurl_emin.problems.problem import Problem
from hcurl_emin.problems.sources import divergence_free, null_gradients
from hcurl_emin.sparse.csr import entry_rows, only_entries
from hcurl_emin.validation import SettingError, positive

# Bytes that assembly, setup and solve take together, with some to spare.
BYTES_PER_EDGE = {"tri": 700, "quad": 800, "tet": 1400, "hex": 2200}
MU_0 = 4e-7 * np.pi
# A current that ends nowhere is rounding if it is below this share of the coils' largest load.
LEAK = 1e-9


def problem_from_mesh(
    mesh: Mesh,
    *,
    sigma: Any = 1.0,
    reluctivity: Any = 1.0,
    dirichlet_edges: np.ndarray | None = None,
    b: np.ndarray | None = None,
    description: str = "",
    random_b: bool = False,
    frequency: float | None = None,
    time_step: float | None = None,
    coils: Sequence[Coil] = (),
    current: np.ndarray | None = None,
    applied_field: Sequence[float] | None = None,
    regions: Mapping[str, Any] | None = None,
) -> Problem:
    """The system of curl (reluctivity · curl A) + σ ∂A/∂t = J on a mesh.

    Dirichlet edges keep only their diagonal in the matrix, and D stays that of the whole mesh.
    The sources `b`, `coils`, `current` and `applied_field` add up.

    Parameters
    ----------
    mesh : Mesh
    sigma, reluctivity : array_like
        σ and 1/μ. Each is a number or a symmetric d x d tensor, or an array with one of those for
        each cell. In 2D the reluctivity cannot be a tensor.
    dirichlet_edges : ndarray of int, optional
        The edges on which A is given: zero, or the potential of `applied_field`.
    b : ndarray, optional
        A load vector, which is used as it is.
    description : str
        What a run prints about the problem. A line for each coil is added.
    random_b : bool
        Whether a run without a source takes a random b, if σ is nowhere zero.
    frequency, time_step : float, optional
        σ is multiplied by 2πi·frequency, or divided by the step. Without either it stays as it is.
    coils : sequence of Coil
    current : ndarray, optional
        An imposed current density, a row for each cell. Its divergence is removed where σ = 0.
    applied_field : sequence of float, optional
        A uniform flux density B₀. The Dirichlet edges hold its potential, ½ B₀ × r. It has three
        components, of which only the last can be other than zero in 2D.
    regions : mapping, optional
        The cells of each region by name, for losses and energy: their numbers, or a mask.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from hcurl_emin.fem.grid import grid
    >>> problem = problem_from_mesh(grid("hex", 3), sigma=np.diag([1, 1, 0.01]), frequency=50)
    >>> problem.A.shape, problem.A.dtype.name
    ((54, 54), 'complex128')
    """
    factor = time_factor(time_step, frequency)
    mass = _cellwise(mesh, sigma, factor)
    fixed = np.zeros(len(mesh.edges), np.bool_)
    if dirichlet_edges is not None:
        fixed[dirichlet_edges] = True
    if frequency is None and any(coil.phase for coil in coils):
        raise SettingError("The phase of a coil needs a frequency.")
    physics = Physics(
        mesh,
        mass,
        per_cell(mesh, reluctivity, "reluctivity", tensors=mesh.dimension == 3),
        None if np.iscomplexobj(sigma) and frequency is None else factor,
        np.flatnonzero(fixed),
        {name: cell_numbers(mesh, f"Region {name}", c) for name, c in (regions or {}).items()},
        None if current is None else _checked_current(mesh, current),
        [piece for coil in coils for piece in coil_currents(mesh, coil, fixed)],
    )
    loads = ([] if b is None else [b]) + _loads(physics)
    b = np.where(fixed, 0, sum(loads)) if loads else None
    A = edge_matrix(mesh, sigma=mass, reluctivity=reluctivity)
    if applied_field is not None:
        held = _boundary_potential(mesh, applied_field, fixed)
        b = (0 if b is None else b) + np.where(fixed, A.diagonal() * held, -(A @ held))
    has_totals = regions is not None and b is not None and physics.time_factor is not None
    return Problem(
        _decoupled(A, fixed),
        mesh.gradient(),
        b=b,
        coordinates=mesh.points,
        description="\n".join(filter(None, [description, *_about_coils(physics)])),
        random_b=random_b and bool(np.all(isotropic_part(mass) != 0)),
        extras={
            "S": lambda: _decoupled(edge_matrix(mesh, sigma=0.0, reluctivity=reluctivity), fixed),
            "mesh_nodal": lambda: nodal_matrix(
                mesh, sigma=abs(isotropic_part(mass)), diffusion=isotropic_part(reluctivity)
            ),
        },
        save_field=partial(save_vtu, mesh),
        fields=partial(Fields, physics),
        totals=(lambda x: Fields(physics, x).totals()) if has_totals else None,
    )


def time_factor(time_step: float | None, frequency: float | None) -> complex:
    """What stands for ∂/∂t: 2πi·frequency, or one over the time step, or else one."""
    if time_step is not None and frequency is not None:
        raise SettingError("Give problem.time_step or problem.frequency, not both.")
    if frequency is not None:
        return 2j * np.pi * positive("frequency", frequency)
    return 1.0 if time_step is None else 1 / positive("time_step", time_step)


def save_vtu(mesh: Mesh, x: np.ndarray, path: Path) -> None:
    """The field and its curl at the cells' centres; of a complex field, both parts."""
    import meshio

    parts = {"_real": x.real, "_imag": x.imag} if np.iscomplexobj(x) else {"": x}
    starts, data = [block.first for block in mesh.blocks[1:]], {}
    for suffix, values in parts.items():
        field, curl = cell_fields(mesh, values)
        data[f"field{suffix}"] = np.split(in_space(field), starts)
        data[f"curl{suffix}"] = np.split(in_space(curl), starts)
    cells = [(MESHIO_KINDS[kind], nodes) for kind, nodes in mesh.cells.items()]
    meshio.Mesh(in_space(mesh.points), cells, cell_data=data).write(path, file_format="vtu")


def _cellwise(mesh: Mesh, sigma: Any, factor: complex) -> np.ndarray:
    """`per_cell` of a sigma that may be complex, times the factor. One value is stored once."""
    shape = per_cell(mesh, np.real(sigma), "sigma").shape
    return np.broadcast_to(np.asarray(sigma) * factor, shape)


def _checked_current(mesh: Mesh, current: Any) -> np.ndarray:
    shape = mesh.cell_count, mesh.dimension
    if np.shape(current) != shape or np.iscomplexobj(current) or not np.isfinite(current).all():
        raise SettingError(f"current must be finite real numbers in the shape {shape}.")
    return np.asarray(current, dtype=float)


def _loads(physics: Physics) -> list[np.ndarray]:
    """The load vectors of the imposed current and of the coils, where there are any."""
    mesh, fixed, loads = physics.mesh, physics.dirichlet_edges, []
    conducting = isotropic_part(physics.mass) != 0
    if physics.current is not None:
        loads.append(divergence_free(mesh, load_vector(mesh, physics.current), conducting, fixed))
    if physics.coils:
        load = np.zeros(len(mesh.edges), np.result_type(*(coil.load for coil in physics.coils)))
        for coil in physics.coils:
            load[coil.edges] += coil.load
        stranded = null_gradients(mesh, conducting, fixed).T @ load
        if abs(stranded).max(initial=0) > LEAK * abs(load).max():
            raise SettingError(
                f"{abs(stranded).max():.6g} A of the open coils have no way back, since their ends "
                "lie on Dirichlet boundaries that nothing connects. Make the boundary between them "
                "Dirichlet too, or add a conductor or a coil for the return current."
            )
        loads.append(load)
    return loads


def _about_coils(physics: Physics) -> Iterator[str]:
    for coil in physics.coils:
        sigma = abs(isotropic_part(physics.mass))
        yield coil.description
        if sigma[coil.cells].max() > sigma.min():
            yield "  Eddy currents flow in it as in solid metal. For strands, give it the σ of air."


def _boundary_potential(mesh: Mesh, applied_field: Any, fixed: np.ndarray) -> np.ndarray:
    """The integrals of ½ B₀ × r along the Dirichlet edges, and zero on the others."""
    B = vector("applied_field", applied_field, 3)
    if not fixed.any():
        raise SettingError("applied_field needs a Dirichlet boundary, on which it is imposed.")
    if mesh.dimension == 2 and B[:2].any():
        raise SettingError("In 2D, applied_field must point along z: [0, 0, Bz].")
    tails, heads = in_space(mesh.points)[mesh.edges.T]
    return np.where(fixed, np.cross(tails, heads - tails) @ B / 2, 0)


def _decoupled(A: csr_array, fixed: np.ndarray) -> csr_array:
    if fixed.any():
        rows = entry_rows(A)
        return only_entries(A, ~(fixed[rows] | fixed[A.indices]) | (rows == A.indices))
    return A
