"""Exodus, Netgen, MFEM, Abaqus and what meshio reads, with cells of all kinds."""

import meshio
import netCDF4
import numpy as np
import pytest

from hcurl_emin.files.meshes import read_mesh

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# A cube with a pyramid on top, a prism at its side, and a tetrahedron on the pyramid.
POINTS = np.array(
    [[x, y, z] for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    + [[0.5, 0.5, 2], [2, 0.5, 0], [2, 0.5, 1], [0.5, -1, 2]]
)
CELLS = {
    "tetra": [4, 5, 8, 11],
    "hexahedron": list(range(8)),
    "wedge": [1, 9, 2, 5, 10, 6],
    "pyramid": [4, 5, 6, 7, 8],
}
EDGES = "01 12 23 03 45 56 67 47 04 15 26 37 48 58 68 78 19 29 5a 6a 9a 4b 5b 8b"
# The Exodus manual's sides of each of these cells.
EXODUS_SIDES = ["45b 58b 4b8 485", "0154 1265 2376 0473 0321 4567"]
EXODUS_SIDES += ["19a5 926a 1562 129 5a6", "458 568 678 487 4765"]


def edges(named, numbers=slice(None)):
    return {f"{a:x}{b:x}" for a, b in named.mesh.edges[numbers]}


def ring(face):
    return {"".join(sorted(face[k - 1] + face[k])) for k in range(len(face))}


def members(sets):
    return {name: own.tolist() for name, own in sets.items()}


def assert_is_the_sample(named):
    assert list(named.mesh.cells) == ["tet", "hex", "prism", "pyramid"]
    assert np.array_equal(named.mesh.points, POINTS)
    assert edges(named) == set(EDGES.split())


def padded(nodes, count):
    return nodes + [0] * (count - len(nodes))


def exodus(path, types, cells, side_sets, points=POINTS, names=(), form="NETCDF3_64BIT_OFFSET"):
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("num_nodes", len(points))

        def put(name, values, kind="i4"):
            axes = [file.createDimension(f"{name}_{k}", n) for k, n in enumerate(np.shape(values))]
            variable = file.createVariable(name, kind, axes)
            variable[:] = values
            return variable

        put("coord", points.T, "f8")
        put("eb_prop1", 10 * np.arange(1, len(types) + 1))
        if names:
            put("eb_names", np.array(names, "S8").view("S1").reshape(-1, 8), "S1")
        for k in reversed(range(len(types))):
            put(f"connect{k + 1}", np.array([cells[k]]) + 1).elem_type = types[k]
        for k, (cell, side) in enumerate(side_sets, 1):
            put(f"elem_ss{k}", [cell])
            put(f"side_ss{k}", [side])
    return path


@pytest.mark.parametrize(
    ("types", "counts", "form"),
    [
        ("TETRA4 HEX8 WEDGE6 PYRAMID5", [4, 8, 6, 5], "NETCDF3_64BIT_OFFSET"),
        ("tet4 hex wedge pyramid", [4, 8, 6, 5], "NETCDF4"),
        ("TET10 HEX20 WEDGE15 PYRAMID13", [10, 20, 15, 13], "NETCDF3_CLASSIC"),
    ],
)
def test_exodus_sides_of_all_cells(tmp_path, types, counts, form):
    faces = {
        (cell, side): face
        for cell, own in enumerate(EXODUS_SIDES, 1)
        for side, face in enumerate(own.split(), 1)
    }
    cells = list(map(padded, CELLS.values(), counts))
    named = read_mesh(exodus(tmp_path / "a.e", types.split(), cells, faces, form=form))
    assert_is_the_sample(named)
    assert members(named.regions) == {"10": [0], "20": [1], "30": [2], "40": [3]}
    assert [edges(named, own) for own in named.boundaries.values()] == list(
        map(ring, faces.values())
    )


@pytest.mark.parametrize(
    ("kind", "side"), [("QUAD4", 2), ("SHELL4", 4), ("TRI3", 2), ("TRI3", 4), ("TRISHELL3", 4)]
)
def test_exodus_counts_the_faces_of_a_shell_first(tmp_path, kind, side):
    named = read_mesh(exodus(tmp_path / "a.e", [kind], [range(int(kind[-1]))], [(1, side)]))
    assert edges(named, named.boundaries["1"]) == {"12"}


def test_exodus_labels_stay_apart(inputs, tmp_path):
    assert read_mesh(inputs / "tetra4.e").mesh.cells["tet"].shape == (2, 4)
    named = read_mesh(inputs / "two_blocks_one_name.g")
    assert members(named.regions) == {"iron": [0, 1], "1": [0], "2": [1]}
    cells = [CELLS["tetra"], CELLS["pyramid"]]
    path = exodus(tmp_path / "a.e", ["TET", "PYRAMID"], cells, [], names=["20", ""])
    with pytest.warns(UserWarning, match="called block_20"):
        assert members(read_mesh(path).regions) == {"20": [0], "10": [0], "block_20": [1]}


def test_exodus_refusals(inputs, tmp_path):
    with pytest.raises(ValueError, match="kind NFACED.*Mesh it with"):
        read_mesh(exodus(tmp_path / "a.e", ["NFACED"], [range(4)], []))
    with pytest.raises(ValueError, match="side 5 of a tetra"):
        read_mesh(exodus(tmp_path / "a.e", ["TET"], [CELLS["tetra"]], [(1, 5)]))
    (tmp_path / "a.e").write_bytes((inputs / "tetra4.e").read_bytes()[:-60])
    with pytest.raises(ValueError, match="cut short"):
        read_mesh(tmp_path / "a.e")


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("a.vtu", "material"),
        ("a.vtk", "MaterialIds"),
        ("a.xdmf", "region"),
        ("a.mesh", "medit:ref"),
        ("a.meshb", "medit:ref"),
        ("a.med", "cell_tags"),
        ("a.bdf", "nastran:ref"),
        ("a.avs", "avsucd:material"),
        ("a.msh", "material"),
    ],
)
def test_what_meshio_writes(tmp_path, name, labels):
    cells = [(kind, [nodes]) for kind, nodes in CELLS.items()] + [("quad", [[0, 1, 2, 3]])]
    data = {labels: [np.array([label]) for label in (1000001, 1000002, 5, 5, 7)]}
    mesh = meshio.Mesh(POINTS, cells, cell_data=data)
    mesh.write(tmp_path / name, "gmsh22" if name == "a.msh" else None)
    named = read_mesh(tmp_path / name)
    assert_is_the_sample(named)
    assert members(named.regions) == {"5": [2, 3], "1000001": [0], "1000002": [1]}
    assert edges(named, named.boundaries["7"]) == ring("0123")


@pytest.mark.parametrize(("name", "form"), [("a.dat", None), ("a.msh", "ansys"), ("a.bdf", None)])
def test_formats_in_which_meshio_would_wait_for_the_rest(tmp_path, name, form):
    cells = [(kind, [nodes]) for kind, nodes in CELLS.items()]
    meshio.Mesh(POINTS, cells).write(path := tmp_path / name, form)
    assert_is_the_sample(read_mesh(path))
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(ValueError, match=name):
        read_mesh(path)


def legacy_vtk(path, types, cells, points=POINTS):
    lines = ["# vtk DataFile Version 3.0", "", "ASCII", "DATASET UNSTRUCTURED_GRID"]
    lines += [f"POINTS {len(points)} double", *points.ravel()]
    lines += [f"CELLS {len(cells)} {sum(map(len, cells)) + len(cells)}"]
    lines += [" ".join(map(str, [len(nodes), *nodes])) for nodes in cells]
    path.write_text("\n".join(map(str, [*lines, f"CELL_TYPES {len(types)}", *types])))
    return path


def vtu(path, types, cells, pieces=1):
    def array(name, values, kind="Int64", more=""):
        numbers = " ".join(map(str, values))
        return f'<DataArray type="{kind}" Name="{name}" {more}>{numbers}</DataArray>'

    piece = f'<Piece NumberOfPoints="12" NumberOfCells="{len(cells)}"><Points>'
    piece += array("p", POINTS.ravel(), "Float64", 'NumberOfComponents="3"') + "</Points><Cells>"
    piece += array("connectivity", np.concatenate(cells)) + array("types", types)
    piece += array("offsets", np.cumsum(list(map(len, cells)))) + "</Cells></Piece>"
    grid = f"<UnstructuredGrid>{piece * pieces}</UnstructuredGrid>"
    path.write_text(f'<VTKFile type="UnstructuredGrid">\n{grid}</VTKFile>')
    return path


VTK_CELLS = {
    "quadratic": ([24, 25, 26, 27], list(map(padded, CELLS.values(), [10, 20, 15, 13]))),
    "Lagrange": ([71, 72, 73, 14], list(map(padded, CELLS.values(), [10, 27, 18, 5]))),
    "voxel": ([10, 11, 13, 14], list((CELLS | {"hexahedron": [0, 1, 3, 2, 4, 5, 7, 6]}).values())),
    "collapsed hexahedra": (
        [12] * 4,
        [[4, 5, 8, 8, *[11] * 4], range(8), [1, 2, 6, 5, 9, 9, 10, 10], [4, 5, 6, 7, *[8] * 4]],
    ),
}


@pytest.mark.parametrize("write", [legacy_vtk, vtu])
@pytest.mark.parametrize("cells", VTK_CELLS)
def test_the_other_cells_of_vtk(tmp_path, write, cells):
    path = write(tmp_path / "a", *VTK_CELLS[cells])
    assert_is_the_sample(read_mesh(path))
    path.write_bytes(path.read_text().replace("\n", "\r").encode("utf-16"))
    assert_is_the_sample(read_mesh(path))
    assert "wedge15" not in meshio._mesh.topological_dimension


def test_no_part_of_a_vtu_file_is_lost(tmp_path):
    with pytest.raises(ValueError, match="2 pieces. Join"):
        read_mesh(vtu(tmp_path / "a.vtu", [10], [CELLS["tetra"]], pieces=2))
    with pytest.raises(ValueError, match="VTK's type 41"):
        read_mesh(vtu(tmp_path / "a.vtu", [10, 41], [CELLS["tetra"], range(8)]))
    with pytest.raises(ValueError, match="repeat a node"):
        read_mesh(vtu(tmp_path / "a.vtu", [10], [[0, 1, 2, 2]]))


def test_labels_in_cell_data(inputs, tmp_path):
    named = read_mesh(inputs / "large_labels.vtu")
    assert members(named.regions) == {"1000001": [0], "1000002": [1]}
    mesh = meshio.read(inputs / "large_labels.vtu")
    mesh.cell_data |= {"part": [np.array([4, 4])], "my:mu": [np.array([1.0000001, 1.0000002])]}
    mesh.write(path := tmp_path / "a.vtu")
    assert "add :part to the path" in read_mesh(path).remarks[0]
    assert members(read_mesh(f"{path}:part").regions) == {"4": [0, 1]}
    assert list(read_mesh(f"{path}:my:mu").regions) == ["1.0000001", "1.0000002"]
    with pytest.raises(ValueError, match="no cell data 'prt'. It has: material, part"):
        read_mesh(f"{path}:prt")


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("suffix", ["inp", "vtk", "bdf", "med"])
def test_what_gmsh_exports(mixed, gmsh_view, our_view, tmp_path, suffix, order):
    gmsh, expected = mixed(), gmsh_view()
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
    gmsh.option.setNumber("Mesh.BdfFieldFormat", 2)
    gmsh.model.mesh.setOrder(order)
    gmsh.write(str(path := tmp_path / f"a.{suffix}"))
    view = our_view(read_mesh(path))
    assert (view["cells"], view["edges"]) == (expected["cells"], expected["edges"])
    assert expected["regions"]["iron"] in view["regions"].values()


def test_abaqus_sets_add_up(tmp_path):
    nodes = "".join(f"{10 + k}, {x}, {y}, {z}\n" for k, (x, y, z) in enumerate(POINTS))
    (tmp_path / "nodes.inp").write_text(nodes)
    text = "** a comment\n*Node\n*Include, input=nodes.inp\n"
    for k, (own, name) in enumerate(zip(CELLS.values(), ["", "iron", "IRON", ""], strict=True)):
        text += f"*Element, type=EMC3D{len(own)}" + (f", elset={name}" if name else "")
        text += f"\n{k + 1}," + ",\n".join(str(10 + node) for node in own) + "\n"
    text += "*Elset, elset=ends, generate\n1, 4, 3\n*Elset, elset=more\niron, 4,\n"
    (tmp_path / "a.inp").write_text(text + "*Nset, nset=floor\n10, 11, 12, 13\n")
    named = read_mesh(tmp_path / "a.inp")
    assert_is_the_sample(named)
    assert members(named.regions) == {"iron": [1, 2], "ends": [0, 3], "more": [1, 2, 3]}
    assert edges(named, named.boundaries["floor"]) == ring("0123")


@pytest.mark.parametrize("ordering", [None, 0, 1])
def test_mfem(tmp_path, ordering):
    text = "MFEM mesh v1.3\ndimension\n3\nelements\n4\n"
    for k, nodes in enumerate(CELLS.values()):
        text += f"{k + 1} {k + 4} {' '.join(map(str, nodes))}\n"
    text += 'attribute_sets\n1\n"soft iron" 2 1 3\n'
    text += "boundary\n2\n1 3 0 1 2 3\n1 2 1 9 2\nvertices\n12\n"
    if ordering is None:
        text += "3\n" + "\n".join(" ".join(map(str, point)) for point in POINTS)
    else:
        nodes = np.vstack([POINTS, np.ones((30, 3))]).ravel("C" if ordering else "F")
        text += "nodes\nFiniteElementSpace\nFiniteElementCollection: H1_3D_P2\nVDim: 3\n"
        text += f"Ordering: {ordering}\n\n" + "\n".join(map(str, nodes))
    (tmp_path / "a.mesh").write_text(text)
    named = read_mesh(tmp_path / "a.mesh")
    assert_is_the_sample(named)
    assert members(named.regions) == {"soft iron": [0, 2], "1": [0], "2": [1], "3": [2], "4": [3]}
    assert edges(named, named.boundaries["1"]) == ring("0123") | ring("192")
    (tmp_path / "a.mesh").write_text(text.replace("boundary", "border"))
    with pytest.raises(ValueError, match="no section 'boundary'"):
        read_mesh(tmp_path / "a.mesh")


def test_netgen_of_today_and_of_old(inputs, tmp_path):
    named = read_mesh(inputs / "netgen_2d.vol")
    assert members(named.regions) == {"iron": list(range(6))}
    assert members(named.boundaries) == {"wall": named.mesh.boundary_edges().tolist()}
    cells = [(kind, [nodes]) for kind, nodes in CELLS.items()] + [("quad", [[0, 1, 2, 3]])]
    labels = {"netgen:index": [np.array([label]) for label in (1, 2, 2, 1, 1)]}
    names = {"air": [1, 3], "iron": [2, 3], "floor": [1, 2]}
    meshio.Mesh(POINTS, cells, cell_data=labels, field_data=names).write(tmp_path / "a.vol")
    named = read_mesh(tmp_path / "a.vol")
    assert_is_the_sample(named)
    assert members(named.regions) == {"air": [0, 3], "iron": [1, 2]}
    assert edges(named, named.boundaries["floor"]) == ring("0123")


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("shape", ["plane", "splines", "layers"])
def test_netgen_against_ngsolve(tmp_path, shape, order):
    ngsolve = pytest.importorskip("ngsolve")
    from netgen import geom2d, meshing, occ

    if shape == "splines":
        geometry = geom2d.SplineGeometry()
        geometry.AddRectangle((0, 0), (2, 1), bcs=["wall", "port", "wall", "far side"])
        geometry.AddCircle((1, 0.5), 0.3, leftdomain=2, rightdomain=1, bc="skin")
        geometry.SetMaterial(2, "soft iron")
        made = geometry.GenerateMesh(maxh=0.5)
    elif shape == "plane":
        left, right = occ.Rectangle(1, 1).Face(), occ.MoveTo(1, 0).Rectangle(1, 1).Face()
        left.name, right.edges.Max(occ.X).name = "soft iron", "port"
        geometry = occ.OCCGeometry(occ.Glue([left, right]), dim=2)
        made = geometry.GenerateMesh(maxh=0.5, quad_dominated=True)
    else:
        core, air = occ.Box((0, 0, 0), (1, 1, 1)), occ.Box((-1, -1, 0), (2, 2, 2))
        core.mat("soft iron").faces.name = "skin"
        core.faces.Min(occ.Z).name = "foot"
        layer = meshing.BoundaryLayerParameters("skin", [0.05], "layer", "soft iron")
        geometry = occ.OCCGeometry(occ.Glue([core, (air - core).mat("air")]))
        made = geometry.GenerateMesh(maxh=2, boundary_layers=[layer])
    theirs = ngsolve.Mesh(made)
    cells, boundaries = {}, {}
    for element in theirs.Elements(ngsolve.VOL):
        cells.setdefault(element.mat, set()).add(frozenset(v.nr for v in element.vertices))
    for element in theirs.Elements(ngsolve.BND):
        own = [tuple(sorted(v.nr for v in theirs[edge].vertices)) for edge in element.edges]
        boundaries.setdefault(element.mat, set()).update(own)
    edge_count = theirs.nedge
    if order == 2:
        made.SecondOrder()
    made.Save(str(tmp_path / "a.vol.gz"))
    named = read_mesh(tmp_path / "a.vol.gz")
    ours = [frozenset(row) for nodes in named.mesh.cells.values() for row in nodes.tolist()]
    assert len(named.mesh.edges) == edge_count
    assert ("prism" in named.mesh.cells) == (shape == "layers")
    for name, own in cells.items():
        assert {ours[k] for k in named.regions[name]} == own
    for name, own in boundaries.items():
        assert set(map(tuple, named.mesh.edges[named.boundaries[name]].tolist())) == own
