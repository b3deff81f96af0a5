"""Materials and sources by region, as the command line gives them."""

import meshio
import numpy as np
import pytest
from support import cli

from hcurl_emin import emin_solver, load_results
from hcurl_emin.fem.grid import grid, tensor_grid
from hcurl_emin.problems.from_mesh import problem_from_mesh
from hcurl_emin.problems.mesh_file import mesh_file_problem

FULL = [[2.0, 1.0, 0.0], [1.0, 3.0, 0.0], [0.0, 0.0, 1.0]]


def written(path, mesh, labels):
    data = {"gmsh:physical": [labels], "gmsh:geometrical": [labels]}
    cells = [("hexahedron", mesh.cells["hex"])]
    meshio.Mesh(mesh.points, cells, cell_data=data).write(path, "gmsh22")
    return path


@pytest.fixture
def solenoid(tmp_path):
    """A square tube, in the halves 2 and 3, runs through the whole box around a core, 4."""
    mesh = tensor_grid("hex", [np.linspace(-5, 5, 11)] * 2 + [np.linspace(0, 2, 3)])
    distance, x = abs(mesh.centroids()[:, :2]).max(axis=1), mesh.centroids()[:, 0]
    labels = np.select([distance < 1, distance == 3.5], [4, 2 + (x > 0)], 1)
    return written(tmp_path / "solenoid.msh", mesh, labels)


def test_tensors_by_region(tmp_path):
    mesh = grid("hex", 4)
    left = (mesh.centroids()[:, 0] < 0.5)[:, None, None]
    problem = mesh_file_problem(
        path=written(tmp_path / "a.msh", mesh, 1 + left.ravel()),
        sigma=7.0,
        mu=2.0,
        conductivity={"2": [1.0, 2.0, 0.0]},
        permeability={"1": 4.0, "2": FULL},
    )
    sigma = np.where(left, np.diag([1, 2, 0]), 7 * np.eye(3))
    nu = np.where(left, np.linalg.inv(FULL), np.eye(3) / 4) / 2
    assert abs(problem.A - problem_from_mesh(mesh, sigma=sigma, reluctivity=nu).A).max() < 1e-12


@pytest.mark.parametrize(("sense", "H"), [({}, 5), ({"axis": [0, 0, -1]}, -5)])
def test_a_coil_of_two_regions_gives_the_field_of_a_long_solenoid(solenoid, sense, H):
    coil = {"main": {"regions": [2, 3], "ampere_turns": 10, **sense}}
    problem = mesh_file_problem(path=solenoid, sigma=0.0, permeability={"4": [1, 1, 8]}, coil=coil)
    fields = problem.fields(emin_solver(problem.A, problem.D).solve(problem.b))
    B = fields.B([[0.9, 0, 1], [1.1, 0, 1]])
    assert B[:, 2] == pytest.approx([8 * H, H])
    assert fields.energy["4"] == pytest.approx(8 * H**2 / 2 * 8)


def test_a_coil_and_tensors_on_the_command_line(solenoid, tmp_path):
    arguments = (
        f"problem=mesh_file problem.path={solenoid} sigma=0 problem.coil.main.regions=[2,3] "
        "problem.coil.main.ampere_turns=10 problem.coil.main.axis=[0,0,-1] "
        "problem.permeability.4=[[2,1,0],[1,3,0],[0,0,8]] problem.conductivity.4=[0,0,1]"
    )
    output = cli(tmp_path, *arguments.split())
    assert "Coil main: 10 ampere-turns, counter-clockwise about (0, 0, -1)" in output.stdout
    assert load_results(tmp_path).iloc[0]["status"] == "converged"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"conductivity": {"4": [1, 2]}}, "conductivity.4 must be a number, the 3 numbers"),
        ({"conductivity": {"4": [[1, 0, 0], [0, 1], [1]]}}, "or 3 rows of 3 numbers"),
        ({"conductivity": {"4": [1, 1, -1]}}, "must be 0 or more, but one is -1"),
        ({"permeability": {"4": [1, 1, 0]}}, "must be above 0"),
        ({"permeability": {"4": np.triu(FULL).tolist()}}, "must be symmetric"),
        ({"coil": {"2": 10}}, "Coil 2: it is no closed loop"),
        ({"coil": {"main": 10}}, "no region 'main'"),
        ({"coil": {"2": {"turns": 10}}}, "coil.2.turns is not a key"),
        ({"coil": {"2": {"axis": [0, 0, 1]}}}, "needs coil.2.ampere_turns"),
    ],
)
def test_refusals(solenoid, settings, message):
    with pytest.raises(ValueError, match=message):
        mesh_file_problem(path=solenoid, **settings)
