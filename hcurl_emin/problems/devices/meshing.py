"""From a device's solids to tetrahedra, with Netgen."""

import numpy as np

from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.problems.devices.shapes import Device

# The walls of the box lie this far from the device, in metres.
WALL_DISTANCE = 0.2
# The largest cells of a coil and of the air, in cells of the iron.
COIL_CELL, AIR_CELL = 1.5, 6.0
# How fast cells may grow away from small ones: Netgen's value for a coarse mesh.
GRADING = 0.5
# The edges grow as this power of 1/size: the mean over the five devices, from 12 mm to 5 mm.
EDGE_EXPONENT = 2.3


def cell_size(device: Device, edges: int) -> float:
    """The size of the cells in the iron, in metres, that gives about so many edges."""
    sizes, counts = np.log(sorted(device.edges_by_cell_size.items(), reverse=True)).T
    beyond_the_table = max(np.log(edges) - counts[-1], 0.0) / EDGE_EXPONENT
    return float(np.exp(np.interp(np.log(edges), counts, sizes) - beyond_the_table))


def mesh_device(device: Device, size: float) -> tuple[Mesh, np.ndarray]:
    """Tetrahedra of this size in the iron, and for each cell "iron", "coil" or "air"."""
    try:
        from netgen import occ
    except ImportError as error:
        raise ValueError("The devices need Netgen: pip install 'hcurl-emin[netgen]'.") from error

    coils = [limb for coil in device.coils for limb in coil.solids(occ)]
    parts = []
    for material, solids in (device.solids(occ) | {"coil": coils}).items():
        for solid in solids:
            solid.mat(material)
            solid.solids.maxh = size * (COIL_CELL if material == "coil" else 1)
            parts.append(solid)
    inside = occ.Glue(parts)
    low, high = (np.array(list(corner)) for corner in inside.bounding_box)
    air = occ.Box(tuple(low - WALL_DISTANCE), tuple(high + WALL_DISTANCE)) - inside
    air.mat("air")
    # Left to itself Netgen refines near thin parts, whose flat cells are what makes a device hard.
    made = occ.OCCGeometry(occ.Glue([inside, air])).GenerateMesh(
        maxh=AIR_CELL * size,
        grading=GRADING,
        closeedgefac=0,
        segmentsperedge=0.1,
        curvaturesafety=1,
    )
    cells = made.Elements3D().NumPy()
    materials = np.array(made.GetRegionNames(dim=3))[cells["index"] - 1]
    return Mesh(np.array(made.Coordinates()), {"tet": cells["nodes"][:, :4] - 1}), materials
