"""A problem on the user's mesh, with materials and sources by region."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hcurl_emin.fem.assembly import load_vector
from hcurl_emin.files.meshes import NamedMesh, read_mesh
from hcurl_emin.problems.from_mesh import problem_from_mesh
from hcurl_emin.problems.problem import Problem
from hcurl_emin.problems.sources import divergence_free
from hcurl_emin.validation import SettingError, number, positive

WHOLE_BOUNDARY = "all"


def mesh_file_problem(
    *,
    path: Path | None = None,
    sigma: float = 1.0,
    conductivity: dict[str, float] | None = None,
    mu: float = 1.0,
    permeability: dict[str, float] | None = None,
    current: dict[str, list[float]] | None = None,
    dirichlet: str | list[str] | None = None,
    time_step: float | None = None,
    frequency: float | None = None,
) -> Problem:
    """curl (1/μ) curl u + σu = J.

    σ is a region's `conductivity`, else `sigma`, divided by `time_step` or times 2πi·`frequency`.
    μ is `mu` times a region's `permeability`. `dirichlet` names boundaries, or is "all".
    """
    if path is None:
        raise SettingError("problem=mesh_file needs problem.path.")
    named = read_mesh(Path(path).expanduser())
    mesh = named.mesh
    conductivities = by_region(named, "conductivity", conductivity, number("sigma", sigma), number)
    permeabilities = positive("mu", mu) * by_region(
        named, "permeability", permeability, 1.0, positive
    )
    fixed = dirichlet_edges(named, dirichlet)
    b = None
    if current:
        parts = [_source(named, region, density) for region, density in current.items()]
        b = divergence_free(mesh, np.sum(parts, axis=0), conductivities > 0, fixed)
    return problem_from_mesh(
        mesh,
        sigma=conductivities * time_factor(time_step, frequency),
        reluctivity=1 / permeabilities,
        dirichlet_edges=fixed,
        b=b,
        description=_description(path, named),
    )


def time_factor(time_step: float | None, frequency: float | None) -> complex:
    if time_step is not None and frequency is not None:
        raise SettingError("Give problem.time_step or problem.frequency, not both.")
    if frequency is not None:
        return 2j * np.pi * positive("frequency", frequency)
    return 1.0 if time_step is None else 1 / positive("time_step", time_step)


def by_region(
    named: NamedMesh, name: str, values: Mapping[str, float] | None, default: float, check: Any
) -> np.ndarray:
    """A value for each cell. Where regions overlap, the smaller one's holds."""
    result = np.full(named.mesh.cell_count, default)
    given = [
        (_lookup(named.regions, r, "region"), check(f"{name}.{r}", v))
        for r, v in (values or {}).items()
    ]
    for cells, value in sorted(given, key=lambda pair: -len(pair[0])):
        result[cells] = value
    return result


def dirichlet_edges(named: NamedMesh, names: str | list[str] | None) -> np.ndarray:
    names = [names] if isinstance(names, str) else names or []
    known = named.boundaries | ({WHOLE_BOUNDARY: named.mesh.boundary_edges()} if names else {})
    return np.concatenate([np.arange(0), *(_lookup(known, name, "boundary") for name in names)])


def _lookup(sets: Mapping[str, np.ndarray], name: str, kind: str) -> np.ndarray:
    if str(name) not in sets:
        raise SettingError(f"The mesh has no {kind} {name!r}. It has: {', '.join(sets) or 'none'}.")
    return sets[str(name)]


def _source(named: NamedMesh, region: str, density: list[float]) -> np.ndarray:
    mesh = named.mesh
    if len(density) != mesh.dimension or not np.isfinite(density).all():
        raise SettingError(
            f"current.{region} must be {mesh.dimension} finite numbers, not {density}."
        )
    inside = np.zeros(mesh.cell_count)
    inside[_lookup(named.regions, region, "region")] = 1.0
    return load_vector(mesh, lambda points: np.array(density), inside)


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
