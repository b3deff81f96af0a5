from itertools import product

import meshio
import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose

from hcurl_emin import run
from hcurl_emin.fem.grid import grid
from hcurl_emin.files.meshes import read_mesh
from hcurl_emin.problems.mesh_file import mesh_file_problem

BOX = grid("tet", 7)
CORE = (np.abs(BOX.centroids() - 0.5) < 1 / 6).all(axis=1)


@pytest.fixture
def box(tmp_path):
    """Gmsh 2, which repeats the cells that lie in two groups."""
    cells = BOX.cells["tet"]
    floor = cells[(BOX.points[cells[:, :3], 2] == 0).all(axis=1), :3]
    labels = [np.full(len(floor), 1), np.r_[np.ones(len(cells), int), np.full(CORE.sum(), 2)]]
    meshio.Mesh(
        np.vstack([BOX.points, [9, 9, 9]]),
        [("triangle", floor), ("tetra", np.vstack([cells, cells[CORE]]))],
        cell_data={"gmsh:physical": labels, "gmsh:geometrical": labels},
        field_data={"floor": [1, 2], "whole": [1, 3], "core": [2, 3]},
    ).write(tmp_path / "box.dat", "gmsh22")
    return tmp_path / "box.dat"


def test_regions_and_boundaries(box):
    named = read_mesh(box)
    assert len(named.mesh.edges) == len(BOX.edges)
    assert {name: len(cells) for name, cells in named.regions.items()} == {
        "whole": 1296,
        "core": 48,
    }
    assert len(named.boundaries["floor"]) == len(grid("tri", 7).edges)
    problem = mesh_file_problem(path=box, conductivity={"core": 28, "whole": 1})
    unit_field = problem.D @ problem.coordinates[:, 0]
    assert unit_field @ problem.A @ unit_field == pytest.approx(26 / 27 + 28 / 27)
    with pytest.raises(ValueError, match="no region 'cor'. It has: whole, core"):
        mesh_file_problem(path=box, permeability={"cor": 3})
    with pytest.raises(ValueError, match="It has: floor, all"):
        mesh_file_problem(path=box, dirichlet="flor")


def test_the_saved_field_is_the_exact_one(box, tmp_path):
    settings = {"problem.path": box, "problem.current": {"whole": [2, 0, -4]}}
    saved = [tmp_path / "u.vtu", tmp_path / "u.npy"]
    row = run(settings, problem="mesh_file", sigma=2, save=saved, results_dir=None)
    fields = meshio.read(saved[0]).cell_data
    assert_allclose(fields["field"][0], [[1, 0, -2]] * 1296, atol=1e-6)
    assert_allclose(fields["curl"][0], 0, atol=1e-6)
    assert np.load(saved[1]).shape == (row["edges"],)


@pytest.mark.parametrize("dirichlet", [None, "all", "floor"])
@pytest.mark.parametrize("core", [0, 1e3])
def test_a_source_in_air_is_made_compatible(box, dirichlet, core):
    physics = {
        "path": box,
        "conductivity": {"core": core},
        "current": {"core": [0, 0, 1]},
        "dirichlet": dirichlet,
        "frequency": 1,
    }
    row = run(
        {f"problem.{k}": v for k, v in physics.items()},
        problem="mesh_file",
        sigma=0,
        results_dir=None,
    )
    assert row["status"] == "converged"


@pytest.mark.parametrize("shape", [skfem.MeshTri, skfem.MeshQuad, skfem.MeshTet, skfem.MeshHex])
@pytest.mark.parametrize("name", ["mesh.vtu", "mesh.msh"])
def test_the_sets_of_scikit_fem(tmp_path, shape, name):
    mesh = shape().refined(2).with_subdomains({"left": lambda x: x[0] < 0.5})
    walls = list(product(range(mesh.dim()), (0, 1)))
    tests = {f"{axis}={at}": lambda x, axis=axis, at=at: x[axis] == at for axis, at in walls}
    mesh.with_boundaries(tests).save(tmp_path / name)
    named = read_mesh(tmp_path / name)
    assert list(named.regions["left"]) == list(np.flatnonzero(named.mesh.centroids()[:, 0] < 0.5))
    for axis, at in walls:
        on_wall = (named.mesh.points[named.mesh.edges, axis] == at).all(axis=1)
        assert list(named.boundaries[f"{axis}={at}"]) == list(np.flatnonzero(on_wall))


def test_mfem_with_mixed_cells(tmp_path):
    text = "MFEM mesh v1.0\n# note\ndimension\n2\n"
    text += "elements\n2\n1 3 0 1 2 3\n2 2 1 4 2\nboundary\n1\n7 1 0 1\n"
    (tmp_path / "a.mesh").write_text(
        text + "vertices\n5\n2\n0 0\n1 0\n1 1\n0 1\n2 .5\n", "utf-16", newline="\r\n"
    )
    named = read_mesh(tmp_path / "a.mesh")
    assert {name: list(cells) for name, cells in named.regions.items()} == {"1": [1], "2": [0]}
    assert named.mesh.edges[named.boundaries["7"]].tolist() == [[0, 1]]


def test_second_order_cells_and_exodus_blocks(tmp_path):
    points = np.vstack([np.eye(3), np.zeros(3), np.full((6, 3), 0.3)])
    meshio.Mesh(points, [("tetra10", [range(10)])]).write(tmp_path / "a.g", "exodus")
    named = read_mesh(tmp_path / "a.g")
    assert len(named.mesh.points) == 4
    assert "tetra10" in named.remarks[0]


def test_refusals(tmp_path):
    meshio.Mesh(np.eye(5, 3), [("polygon", [range(5)])]).write(tmp_path / "a.vtu")
    with pytest.raises(ValueError, match="1 cells of kind polygon.*Mesh it with"):
        read_mesh(tmp_path / "a.vtu")
    for name in ("junk.mesh", "junk.msh", "junk.xyz"):
        (tmp_path / name).write_text("no mesh here\n")
        with pytest.raises(ValueError, match=name):
            read_mesh(tmp_path / name)


@pytest.mark.parametrize(
    "name",
    [
        "team7.g",
        "coil.msh",
        "cpw_lumped_0.msh",
        "cylinder_hex.msh",
        "ex28.msh",
        "mixedtriquad.msh",
        "square-disc.vtk",
        "cylinder-hex.mesh",
    ],
)
def test_other_projects_meshes(shared_data, name):
    row = run(
        {"problem.path": shared_data / "meshes" / name}, problem="mesh_file", results_dir=None
    )
    assert row["status"] == "converged"
    assert row["cg_iterations"] <= 25


@pytest.mark.parametrize(("settings", "limit"), [({"problem.time_step": 1e-3}, 25), ({}, 50)])
def test_team_7(shared_data, tmp_path, settings, limit):
    path = shared_data / "meshes/team7.g"
    row = run(
        {"problem.path": path, **settings},
        problem="team7",
        save=tmp_path / "A.vtu",
        results_dir=None,
    )
    assert row["status"] == "converged"
    assert row["cg_iterations"] <= limit
    # In a square loop B is 2√2·μ₀NI/(πa) = 18 mT; less for the coil's length and the plate.
    saved = meshio.read(tmp_path / "A.vtu")
    middle = np.linalg.norm(
        saved.points[saved.cells[0].data].mean(axis=1) - [0.194, 0.1, 0.099], axis=1
    ).argmin()
    assert 0.010 < saved.cell_data["curl" if settings else "curl_real"][0][middle, 2] < 0.018
