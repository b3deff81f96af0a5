import numpy as np
import pytest
from numpy.testing import assert_allclose

from hcurl_emin import emin_solver
from hcurl_emin.fem.assembly import cell_volumes
from hcurl_emin.fem.grid import grid, tensor_grid
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.problems.coils import Coil, coil_currents
from hcurl_emin.problems.from_mesh import problem_from_mesh


def swept(kind, place, steps, across=3, closed=True):
    """A unit section swept along a path: `place` takes the angle and the section to a point."""
    d = 2 if kind in ("tri", "quad") else 3
    angles = np.linspace(0, 2 * np.pi, steps + 1)
    box = tensor_grid(kind, [np.linspace(-0.5, 0.5, across + 1)] * (d - 1) + [angles])
    count = len(box.points) - closed * (across + 1) ** (d - 1)
    points = np.column_stack(place(box.points[:, -1], *box.points[:, :-1].T))
    return Mesh(points[:count], {kind: box.cells[kind] % count}), box.centroids()


def ring(t, u, *height):
    return (1 + u) * np.cos(t), (1 + u) * np.sin(t), *height


def density(mesh, dirichlet=(), cells=None, ampere_turns=1.0, **sense):
    coil = Coil(np.arange(mesh.cell_count) if cells is None else cells, ampere_turns, **sense)
    J = np.zeros((mesh.cell_count, mesh.dimension))
    for piece in coil_currents(mesh, coil, np.isin(np.arange(len(mesh.edges)), dirichlet)):
        J[piece.cells] = piece.density
    return J


def deviation(mesh, J, expected):
    return np.sqrt(np.average(((J - expected) ** 2).sum(axis=1), weights=cell_volumes(mesh)))


def around_z(t, d=3):
    return np.column_stack([-np.sin(t), np.cos(t), 0 * t])[:, :d]


def edges_where(mesh, *planes):
    return np.flatnonzero(sum(np.isclose(mesh.points[mesh.edges, k], v).all(1) for k, v in planes))


@pytest.mark.parametrize("kind", ["tri", "quad", "tet", "hex"])
def test_the_density_in_a_thick_ring_is_uniform(kind):
    mesh, centres = swept(kind, ring, 60)
    expected = around_z(centres[:, -1], mesh.dimension)
    # The mesh resolves the direction to half the angle of a cell. A solid conductor is off by 0.3.
    assert deviation(mesh, density(mesh), expected) < np.pi / 60


def test_the_current_in_a_racetrack_converges():
    def racetrack(t, u):
        quarter, share = np.divmod(t / (np.pi / 2), 1)
        bend = np.exp(0.5j * np.pi * np.clip(2 * share - 1, 0, 1))
        z = 1j**quarter * (1 + 1j * np.minimum(4 * share - 1, 1) + (1.5 + u) * bend)
        return z.real, z.imag

    errors = []
    for n in (4, 8):
        mesh = swept("tri", racetrack, 16 * n, n)[0]
        x, y = (mesh.centroids() - mesh.centroids().clip(-1, 1)).T
        errors.append(deviation(mesh, density(mesh), around_z(np.arctan2(y, x), 2)))
    assert errors[1] < min(0.04, errors[0] / 1.8)


def test_the_current_follows_a_knot():
    def path(t):
        radius = 6 + 2.5 * np.cos(3 * t)
        return np.array([radius * np.cos(2 * t), radius * np.sin(2 * t), 2.5 * np.sin(3 * t)])

    def unit(vectors):
        return vectors / np.linalg.norm(vectors, axis=0)

    def tangent(t):
        return unit(path(t + 1e-6) - path(t - 1e-6))

    def tube(t, u, v):
        side = unit(np.cross(tangent(t), [0, 0, 1], axis=0))
        return tuple(path(t) + u * side + v * np.cross(tangent(t), side, axis=0))

    mesh, centres = swept("tet", tube, 200, 2)
    assert deviation(mesh, density(mesh), tangent(centres[:, -1]).T) < 0.06


@pytest.mark.parametrize(
    ("sense", "sign"),
    [
        ({"axis": [1, 0, 1]}, 1),
        ({"axis": [0, 0, -1]}, -1),
        ({"ampere_turns": -1}, -1),
        ({"at": [1, 0, 0], "direction": [0, 1, 0]}, 1),
        ({"at": [-1, 0, 0], "direction": [0, 1, 0]}, -1),
    ],
)
def test_the_sense_can_be_chosen(sense, sign):
    mesh, centres = swept("hex", ring, 24, 2)
    assert deviation(mesh, density(mesh, **sense), sign * around_z(centres[:, -1])) < 0.03


@pytest.mark.parametrize(("normal", "sign"), [([1, 0, 0], 1), ([0, -1, 0], -1), ([-1, 0, 0.9], 1)])
def test_the_default_sense_goes_by_z_then_y_then_x(normal, sign):
    flat, centres = swept("hex", ring, 24, 2)
    z = normal / np.linalg.norm(normal)
    x = np.cross(z, [1, 2, 3]) / np.linalg.norm(np.cross(z, [1, 2, 3]))
    frame = np.array([x, np.cross(z, x), z])
    mesh = Mesh(flat.points @ frame, flat.cells)
    assert deviation(mesh, density(mesh), sign * around_z(centres[:, -1]) @ frame) < 0.03


@pytest.mark.parametrize(
    ("sense", "sign"), [({}, 1), ({"axis": [0, 0, -1]}, -1), ({"direction": [1, 0, 0]}, -1)]
)
def test_a_quarter_of_a_ring_between_planes_of_symmetry(sense, sign):
    mesh, centres = swept("tet", lambda t, u, v: ring(t / 4, u, v), 15, closed=False)
    J = density(mesh, edges_where(mesh, (0, 0), (1, 0)), **sense)
    assert deviation(mesh, J, sign * around_z(centres[:, -1] / 4)) < np.pi / 60


def test_a_hollow_ring_is_wound_either_way():
    mesh, centres = swept("hex", lambda t, u, v: ring(t, u / 2, v / 2), 24, 5)
    wall, t = abs(centres[:, :2]).max(axis=1) > 0.3, centres[:, -1]
    along = density(mesh, cells=wall, ampere_turns=0.16, axis=[0, 0, 1])
    assert deviation(mesh, along, wall[:, None] * around_z(t)) < 0.03
    toroidal = density(mesh, cells=wall, at=[1.2, 0, 0], direction=[0, 0, 1])
    outer_middle = (centres[:, 0] > 0.3) & (abs(centres[:, 1]) < 0.1)
    amperes = toroidal[outer_middle, 2] @ cell_volumes(mesh)[outer_middle] / 0.1
    assert amperes == pytest.approx(1, rel=1e-3)
    with pytest.raises(ValueError, match="hollow ring"):
        density(mesh, cells=wall)


def test_a_pipe_between_walls_is_open_unless_an_axis_is_given():
    mesh, centres = swept("hex", ring, 60, 4)
    walls = edges_where(mesh, (2, -0.5), (2, 0.5))
    assert deviation(mesh, density(mesh, walls, ampere_turns=2 * np.pi), [0, 0, 1]) < 0.01
    assert deviation(mesh, density(mesh, walls, axis=[0, 0, 1]), around_z(centres[:, -1])) < 0.01


def test_separate_pieces_each_carry_the_current_and_obey_amperes_law():
    mesh = grid("quad", 11)
    strips = np.isclose(abs(mesh.centroids()[:, 0] - 0.5), 0.25)
    walls = edges_where(mesh, (1, 0), (1, 1))
    coil = Coil(strips, 3.0, axis=[0, 0, 1])
    problem = problem_from_mesh(mesh, sigma=0.0, dirichlet_edges=walls, coils=[coil])
    fields = problem.fields(emin_solver(problem.A, problem.D).solve(problem.b))
    assert "piece 2 of 2" in problem.description
    assert_allclose(fields.B([[0.5, 0.3], [0.05, 0.3]]), [[0, 0, 3], [0, 0, 0]], atol=1e-6)
    assert_allclose(fields.J([[0.72, 0.3], [0.68, 0.3]]), [[0, 30, 0], [0, 0, 0]], atol=1e-6)
    with pytest.raises(ValueError, match="6 A of the open coils have no way back"):
        problem_from_mesh(mesh, sigma=0.0, dirichlet_edges=walls, coils=[Coil(strips, 3.0)])


def test_the_load_has_no_divergence_and_takes_a_phase():
    mesh = swept("tet", ring, 12)[0]
    everywhere = np.ones(mesh.cell_count, bool)
    b = problem_from_mesh(mesh, coils=[Coil(everywhere, 1)]).b
    assert abs(mesh.gradient().T @ b).max() < 1e-13 * abs(b).max()
    shifted = [Coil(everywhere, 2, phase=90)]
    assert_allclose(problem_from_mesh(mesh, coils=shifted, frequency=1).b, 2j * b, atol=1e-12)
    with pytest.raises(ValueError, match="needs a frequency"):
        problem_from_mesh(mesh, coils=shifted)


@pytest.mark.parametrize(
    ("holes", "arguments", "message"),
    [
        ([], {}, "no closed loop, and it meets the Dirichlet boundary in 0 places"),
        ([6, 8], {}, "branches into 2 loops"),
        ([12], {"direction": [1, 0]}, r"neither along \(1, 0\) nor against"),
        ([12], {"axis": [1, 0, 0]}, "neither counter-clockwise"),
        ([12], {"axis": [0, 1]}, "axis must be 3 finite numbers"),
        ([12], {"axis": [0, 0, 0]}, "axis must not be zero"),
        ([12], {"axis": [0, 0, 1], "direction": [1, 0]}, "not both"),
        ([12], {"at": [0, 0]}, "at needs a direction"),
        ([12], {"ampere_turns": "many"}, "ampere_turns must be a finite number"),
        (range(10, 15), {"at": [0, 0], "direction": [1, 0]}, "2 separate pieces"),
        (range(25), {}, "no cells"),
    ],
)
def test_a_coil_that_cannot_be_wound_is_refused(holes, arguments, message):
    with pytest.raises(ValueError, match=f"Coil main: .*{message}"):
        density(grid("quad", 6), cells=~np.isin(range(25), holes), name="main", **arguments)


def test_a_coil_that_conducts_is_pointed_out():
    mesh, frame = grid("quad", 6), np.isin(range(25), [6, 7, 8, 11, 13, 16, 17, 18])
    assert "Eddy" in problem_from_mesh(mesh, sigma=1.0 + frame, coils=[Coil(frame, 1)]).description
    assert (
        "Eddy" not in problem_from_mesh(mesh, sigma=2.0 - frame, coils=[Coil(frame, 1)]).description
    )


def test_an_open_helix_runs_upwards():
    def helix(t, u, v):
        return (3 + u) * np.cos(3 * t), (3 + u) * np.sin(3 * t), v - t

    mesh, centres = swept("tet", helix, 120, 2, closed=False)
    ends = np.flatnonzero(np.isin(mesh.edges // 9, [0, 120]).all(axis=1))
    tangents = [0, 0, 1 / 9] - around_z(3 * centres[:, -1])
    assert deviation(mesh, density(mesh, ends), tangents) < np.pi / 40
