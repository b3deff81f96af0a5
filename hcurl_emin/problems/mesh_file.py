"""A problem on the user's mesh, with materials and sources by region."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hcurl_emin.files.meshes import NamedMesh, read_mesh
from hcurl_emin.problems.arguments import tensor, vector
from hcurl_emin.problems.coils import Coil
from hcurl_emin.problems.from_mesh import problem_from_mesh
from hcurl_emin.problems.from_mesh import time_factor as time_factor
from hcurl_emin.problems.problem import Problem
from hcurl_emin.validation import SettingError, number, positive

WHOLE_BOUNDARY = "all"
COIL_KEYS = "ampere_turns", "regions", "axis", "direction", "at", "phase"

# A number, the diagonal of a tensor, or its rows.
Material = float | list[float] | list[list[float]]


def mesh_file_problem(
    *,
    path: Path | None = None,
    sigma: float = 1.0,
    conductivity: dict[str, Material] | None = None,
    mu: float = 1.0,
    permeability: dict[str, Material] | None = None,
    current: dict[str, list[float]] | None = None,
    coil: dict[str, float | dict[str, Any]] | None = None,
    applied_field: list[float] | None = None,
    dirichlet: str | list[str] | None = None,
    time_step: float | None = None,
    frequency: float | None = None,
) -> Problem:
    """The system of curl (1/μ) curl A + σ ∂A/∂t = J on the mesh in a file.

    Parameters
    ----------
    path : Path
        The mesh file.
    sigma : float
        σ wherever `conductivity` gives none.
    conductivity : dict, optional
        σ by region: a number, the diagonal of a tensor, or its rows.
    mu : float
        μ wherever `permeability` gives no factor on it.
    permeability : dict, optional
        The factor on `mu` by region, in the same forms. In 2D it must be a number.
    current : dict, optional
        A constant current density by region.
    coil : dict, optional
        Ampere-turns by region. In place of the number, a dictionary holds the arguments of `Coil`,
        and under "regions" a list of the regions that form the coil, whose name is then free.
    applied_field : list of float, optional
        A uniform flux density, which is imposed on the Dirichlet boundary.
    dirichlet : str or list of str, optional
        The names of the Dirichlet boundaries, or "all".
    time_step, frequency : float, optional
        σ is divided by the step, or multiplied by 2πi·frequency.

    Returns
    -------
    Problem
    """
    if path is None:
        raise SettingError("problem=mesh_file needs problem.path.")
    named = read_mesh(Path(path).expanduser())
    d = named.mesh.dimension

    def checked_sigma(name: str, value: Any) -> Any:
        return number(name, value) if np.isscalar(value) else tensor(name, value, d, definite=False)

    def inverted_mu(name: str, value: Any) -> Any:
        if np.isscalar(value):
            return 1 / positive(name, value)
        if d == 2:
            raise SettingError(f"{name} must be a number, since in 2D B has only a z component.")
        return np.linalg.inv(tensor(name, value, d, definite=True))

    return problem_from_mesh(
        named.mesh,
        sigma=by_region(named, "conductivity", conductivity, number("sigma", sigma), checked_sigma),
        reluctivity=by_region(named, "permeability", permeability, 1.0, inverted_mu)
        / positive("mu", mu),
        dirichlet_edges=dirichlet_edges(named, dirichlet),
        description=_description(path, named),
        frequency=frequency,
        time_step=time_step,
        coils=[_coil(named, name, given) for name, given in (coil or {}).items()],
        current=_current(named, current) if current else None,
        applied_field=applied_field,
        regions=named.regions,
    )


def by_region(
    named: NamedMesh, name: str, values: Mapping[str, Any] | None, default: float, check: Any
) -> np.ndarray:
    """A value for each cell, or a tensor for each if any region has one.

    `check` takes a key and its value to the value to use. Where regions overlap, the smaller holds.
    """
    given = [
        (_lookup(named.regions, r, "region"), check(f"{name}.{r}", v))
        for r, v in (values or {}).items()
    ]
    one = np.eye(named.mesh.dimension) if any(np.ndim(v) for _, v in given) else np.ones(())
    result = np.full((named.mesh.cell_count, *one.shape), default * one)
    for cells, value in sorted(given, key=lambda pair: -len(pair[0])):
        result[cells] = value if np.ndim(value) else value * one
    return result


def dirichlet_edges(named: NamedMesh, names: str | list[str] | None) -> np.ndarray:
    """The edges of the named boundaries."""
    names = [names] if isinstance(names, str) else names or []
    if WHOLE_BOUNDARY in names and WHOLE_BOUNDARY in named.boundaries:
        warnings.warn(
            f"dirichlet={WHOLE_BOUNDARY} is the whole boundary, not the file's boundary of that "
            "name. To use that one, rename it in the file.",
            stacklevel=2,
        )
    known = named.boundaries | ({WHOLE_BOUNDARY: named.mesh.boundary_edges()} if names else {})
    return np.concatenate([np.arange(0), *(_lookup(known, name, "boundary") for name in names)])


def _lookup(sets: Mapping[str, np.ndarray], name: str, kind: str) -> np.ndarray:
    if str(name) not in sets:
        raise SettingError(f"The mesh has no {kind} {name!r}. It has: {', '.join(sets) or 'none'}.")
    return sets[str(name)]


def _current(named: NamedMesh, densities: Mapping[str, list[float]]) -> np.ndarray:
    d = named.mesh.dimension
    current = np.zeros((named.mesh.cell_count, d))
    for region, density in densities.items():
        current[_lookup(named.regions, region, "region")] += vector(f"current.{region}", density, d)
    return current


def _coil(named: NamedMesh, name: str, given: Any) -> Coil:
    settings = dict(given) if isinstance(given, Mapping) else {"ampere_turns": given}
    for key in settings:
        if key not in COIL_KEYS:
            raise SettingError(
                f"coil.{name}.{key} is not a key. Choose from: {', '.join(COIL_KEYS)}."
            )
    if "ampere_turns" not in settings:
        raise SettingError(f"coil.{name} needs coil.{name}.ampere_turns.")
    regions = settings.pop("regions", name)
    names = np.atleast_1d(regions).tolist()
    cells = [np.arange(0), *(_lookup(named.regions, region, "region") for region in names)]
    return Coil(np.concatenate(cells), name=str(name), **settings)


def _description(path: Path, named: NamedMesh) -> str:
    def listed(sets: Mapping[str, np.ndarray]) -> str:
        aliases: dict[bytes, list[str]] = {}
        for name, members in sets.items():
            aliases.setdefault(members.tobytes(), []).append(name)
        parts = [f"{' = '.join(names)} ({len(sets[names[0]]):,})" for names in aliases.values()]
        return ", ".join(parts) or "none"

    cells = " and ".join(f"{len(nodes):,} {kind}" for kind, nodes in named.mesh.cells.items())
    return "\n".join(
        [
            f"mesh {path}: {cells} cells",
            f"Regions (cells): {listed(named.regions)}",
            f"Boundaries (edges): {listed(named.boundaries)}",
            *named.remarks,
        ]
    )
