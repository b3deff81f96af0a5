"""The five devices: their iron, their coils and the box of air around them, in metres."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from hcurl_emin.problems.devices.coil import RectangularCoil, extruded

Solids = dict[str, list[Any]]  # by material: "iron", and "air" where it needs cells as fine


@dataclass(frozen=True)
class Device:
    """What a device is made of, and how the size of its cells sets the number of edges.

    Attributes
    ----------
    description : str
        What it is, in a few words.
    solids : callable
        From the module `netgen.occ` to the solids of each material.
    coils : tuple of RectangularCoil
        The sources.
    edges_by_cell_size : dict
        About how many edges Netgen 6.2.2608 makes with cells of each size in the iron.
    """

    description: str
    solids: Callable[[Any], Solids]
    coils: tuple[RectangularCoil, ...]
    edges_by_cell_size: dict[float, int]


def _centred_box(occ: Any, x: float, y: float, z: float) -> Any:
    return occ.Box((-x, -y, -z), (x, y, z))


def _yoke(occ: Any) -> Solids:
    frame = occ.Box((-0.03, -0.04, -0.12), (0.19, 0.04, 0.12))
    window = occ.Box((0.03, -0.05, -0.06), (0.13, 0.05, 0.06))
    gap = occ.Box((0.12, -0.05, -0.002), (0.2, 0.05, 0.002))
    return {"iron": [frame - window - gap]}


def _shield(occ: Any) -> Solids:
    return {"iron": [_centred_box(occ, 0.1, 0.1, 0.1) - _centred_box(occ, 0.098, 0.098, 0.098)]}


def _laminations(occ: Any) -> Solids:
    thickness, gap, sheets = 0.002, 0.0005, 8
    first = -(sheets * thickness + (sheets - 1) * gap) / 2
    faces = [first + k * (thickness + gap) for k in range(sheets)]
    return {"iron": [occ.Box((-0.07, y, -0.1), (0.07, y + thickness, 0.1)) for y in faces]}


def _motor(occ: Any) -> Solids:
    def cylinder(radius: float) -> Any:
        return occ.Cylinder((0, -0.04, 0), occ.Y, r=radius, h=0.08)

    def faceted(radius: float, first_degree: float) -> Any:
        angles = np.radians(first_degree + np.arange(0, 360, 10))
        outline = [(radius * np.sin(angle), -0.04, radius * np.cos(angle)) for angle in angles]
        return extruded(occ, outline, (0, 0.08, 0))

    slots = cylinder(0.1)
    for angle in (0, 60, 120):
        slots -= _centred_box(occ, 0.02, 0.05, 0.11).Rotate(occ.Axis((0, 0, 0), occ.Y), angle)
    # Triangles on two round surfaces so close would cross. The rotor is turned by half a facet,
    # so that no nodes face each other across the gap.
    return {"iron": [faceted(0.06, 0), cylinder(0.12) - slots - faceted(0.0605, 5)]}


def _blocks(occ: Any) -> Solids:
    """Of 27 cubes, four touch the middle one at its corners, and four along its edges."""
    side, solids = 0.05, Solids(iron=[], air=[])
    for i, j, k in product((-1, 0, 1), repeat=3):
        is_iron = abs(i) + abs(j) == {-1: 2, 0: 0, 1: 1}[k]
        cube = _centred_box(occ, side / 2, side / 2, side / 2).Move((i * side, j * side, k * side))
        solids["iron" if is_iron else "air"].append(cube)
    return solids


DEVICES = {
    "yoke": Device(
        "a yoke with an air gap of 4 mm",
        _yoke,
        (RectangularCoil((0.035, 0.045), 0.02, (-0.04, 0.04)),),
        {0.06: 1100, 0.025: 8000, 0.012: 35_000, 0.0109: 41_000, 0.0052: 232_000},
    ),
    "shield": Device(
        "a coil in a closed box of 2 mm sheet",
        _shield,
        (RectangularCoil((0.03, 0.03), 0.02, (-0.02, 0.02)),),
        {0.06: 1600, 0.025: 15_000, 0.013: 41_000, 0.012: 64_000, 0.0052: 322_000},
    ),
    "laminations": Device(
        "a core of eight sheets of 2 mm, 0.5 mm apart",
        _laminations,
        (RectangularCoil((0.08, 0.02), 0.02, (-0.03, 0.03)),),
        {0.06: 7000, 0.025: 12_000, 0.012: 44_000, 0.0052: 224_000},
    ),
    "motor": Device(
        "a rotor in a stator of six teeth, with a mean gap of 0.5 mm",
        _motor,
        tuple(
            RectangularCoil((0.023, 0.043), 0.012, heights)
            for heights in [(0.066, 0.088), (-0.088, -0.066)]
        ),
        {
            0.06: 4600,
            0.025: 11_000,
            0.012: 32_000,
            0.0105: 37_000,
            0.0052: 193_000,
            0.00417: 419_000,
        },
    ),
    "blocks": Device(
        "nine iron blocks that touch at edges and corners",
        _blocks,
        (RectangularCoil((0.09, 0.09), 0.02, (-0.02, 0.02)),),
        {0.06: 1400, 0.025: 5600, 0.012: 34_000, 0.0108: 44_000, 0.0052: 250_000},
    ),
}
