import meshio
import numpy as np
import pytest

from hcurl_emin.fem.grid import grid
from hcurl_emin.fem.mesh import MESHIO_KINDS
from hcurl_emin.files.meshes import read_mesh

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BODIES = {
    "face to face": lambda occ: (occ.addBox(0, 0, 0, 1, 1, 1), occ.addBox(1, 0, 0, 1, 1, 1)),
    "small on large": lambda occ: (
        occ.addBox(0, 0, 0, 1, 1, 1),
        occ.addBox(0.3, 0.3, 1, *[0.1] * 3),
    ),
    "inside": lambda occ: (occ.addBox(0, 0, 0, 1, 1, 1), occ.addSphere(0.5, 0.5, 0.5, 0.2)),
    "in a round hole": lambda occ: (
        occ.cut([(3, occ.addBox(-1, -1, -1, 2, 2, 2))], [(3, occ.addSphere(0, 0, 0, 0.5))])[0][0][
            1
        ],
        occ.addSphere(0, 0, 0, 0.5),
    ),
    "in the plane": lambda occ: (
        occ.addRectangle(0, 0, 0, 1, 1),
        occ.addRectangle(1, 0.13, 0, 1, 0.5),
    ),
}


@pytest.mark.parametrize("bodies", BODIES)
def test_regions_that_were_not_fragmented(gmsh, tmp_path, bodies):
    occ, path, d = gmsh.model.occ, tmp_path / "a.msh", 2 if "plane" in bodies else 3
    tags = BODIES[bodies](occ)
    occ.synchronize()
    for tag, name in zip(tags, ["air", "core"], strict=True):
        gmsh.model.addPhysicalGroup(d, [tag], name=name)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.25)
    gmsh.model.mesh.generate(d)
    gmsh.write(str(path))
    with pytest.warns(UserWarning, match="without sharing nodes: air and core near.*Fragments"):
        read_mesh(path)

    gmsh.model.mesh.clear()
    gmsh.model.removePhysicalGroups()
    for name in ("air", "core"):
        gmsh.model.removePhysicalName(name)
    occ.removeAllDuplicates()
    occ.synchronize()
    gmsh.model.mesh.generate(d)
    gmsh.write(str(path))
    read_mesh(path)


@pytest.mark.parametrize("kind", ["tri", "quad", "tet", "hex"])
def test_a_thin_gap_is_no_contact(tmp_path, kind):
    def two_boxes(gap):
        box = grid(kind, 4)
        points = np.vstack([box.points, box.points + np.eye(box.dimension)[0] * (1 + gap)])
        cells = np.vstack([box.cells[kind], box.cells[kind] + len(box.points)])
        points = np.pad(points, [(0, 0), (0, 3 - box.dimension)])
        meshio.Mesh(points, [(MESHIO_KINDS[kind], cells)]).write(tmp_path / "a.vtu")
        return tmp_path / "a.vtu"

    read_mesh(two_boxes(1e-3))
    with pytest.warns(UserWarning, match="two parts of"):
        read_mesh(two_boxes(0))
