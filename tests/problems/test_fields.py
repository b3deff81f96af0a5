import numpy as np
import pytest
from numpy.testing import assert_allclose

from hcurl_emin import emin_solver
from hcurl_emin.fem.assembly import edge_matrix
from hcurl_emin.fem.grid import distorted, grid, tensor_grid
from hcurl_emin.problems.from_mesh import problem_from_mesh
from hcurl_emin.problems.problem import Problem


def solved(problem):
    return problem.fields(emin_solver(problem.A, problem.D).solve(problem.b, rtol=1e-10))


def test_the_skin_effect_in_a_slab_converges_at_second_order():
    kappa, x = np.sqrt(2j * np.pi * 3), np.linspace(-0.8, 0.8, 41)
    points, errors = np.column_stack([x, 0.05 + 0 * x]), []
    for n in (21, 41):
        mesh = tensor_grid("quad", [np.linspace(-1, 1, n), np.array([0, 0.1])])
        sheets = np.where(np.ptp(mesh.points[mesh.edges, 0], axis=1) == 0, 1.0, 0.0)
        walls = mesh.points[mesh.edges, 0].mean(axis=1)
        b = sheets * np.where(abs(walls) == 1, np.sign(walls), 0)  # H = 1 on both faces
        problem = problem_from_mesh(
            mesh, sigma=3.0, frequency=1.0, b=b, dirichlet_edges=np.flatnonzero(sheets == 0)
        )
        fields = solved(problem)
        B, J = np.cosh(kappa * x) / np.cosh(kappa), -kappa * np.sinh(kappa * x) / np.cosh(kappa)
        assert_allclose(fields.J(points), 3 * fields.E(points), atol=1e-12)
        errors.append(
            [
                abs(fields.B(points)[:, 2] - B).max(),
                abs(fields.J(points)[:, 1] - J).max() / abs(kappa),
                abs(fields.losses["all"] / (0.1 * (kappa * np.tanh(kappa)).real / 3) - 1),
            ]
        )
    assert max(errors[1]) < 0.01
    assert min(np.divide(*errors)) > 3.5


@pytest.mark.parametrize("kind", ["tet", "hex"])
def test_a_jump_between_materials_stays_sharp(kind):
    mesh = grid(kind, 5)
    left = mesh.centroids()[:, 0] < 0.5
    sigma = np.where(left[:, None, None], [[2.0, 1, 0], [1, 3, 0], [0, 0, 1]], np.eye(3))
    problem = problem_from_mesh(mesh, sigma=sigma, time_step=0.5, regions={"left": left})
    x, y, _ = mesh.points.T
    fields = problem.fields(mesh.gradient() @ (y + np.minimum(x, 0.5)))
    points = [[0.499, 0.3, 0.3], [0.5, 0.3, 0.3], [0.501, 0.3, 0.3]]
    assert_allclose(fields.E(points), [[-2, -2, 0], [-2, -2, 0], [0, -2, 0]], atol=1e-12)
    assert_allclose(fields.J(points), [[-6, -8, 0], [-6, -8, 0], [0, -2, 0]], atol=1e-12)
    assert fields.losses == pytest.approx({"all": 16, "left": 14})


def test_b_is_continuous_within_a_material():
    mesh = distorted(grid("tet", 4), 1 / 3, 0.2)
    fields = problem_from_mesh(mesh).fields(np.random.default_rng(0).random(len(mesh.edges)))
    B = fields.B(np.linspace([0, 0.1, 0.2], [1, 0.8, 0.9], 2000))
    assert abs(np.diff(B, axis=0)).max() < 0.02 * np.ptp(B)


def test_losses_and_energy_balance_the_power_of_the_source():
    mesh, rng = distorted(grid("hex", 5), 0.25, 0.2), np.random.default_rng(0)
    roots = rng.standard_normal((2, mesh.cell_count, 3, 3))
    sigma, nu = roots @ roots.swapaxes(2, 3) + np.eye(3)
    low, current = mesh.centroids()[:, 2] < 0.4, rng.random((mesh.cell_count, 3))
    regions = {"low": low, "high": np.flatnonzero(~low)}
    problem = problem_from_mesh(
        mesh, sigma=sigma, reluctivity=nu, frequency=2.0, current=current, regions=regions
    )
    x = np.linalg.solve(problem.A.toarray(), problem.b)
    totals, work = problem.totals(x), np.vdot(x, problem.b)
    assert totals["losses.low"] + totals["losses.high"] == pytest.approx(2 * np.pi * work.imag)
    assert totals["energy.all"] == pytest.approx(work.real / 4)
    S = edge_matrix(mesh, sigma=0.0, reluctivity=nu * low[:, None, None])
    assert totals["energy.low"] == pytest.approx(np.vdot(x, S @ x).real / 4)


def test_e_in_air_does_not_depend_on_the_gauge():
    mesh = grid("tet", 6)
    problem = problem_from_mesh(
        mesh, sigma=0.0, dirichlet_edges=mesh.boundary_edges(), applied_field=[0, 0, 2], time_step=1
    )
    inner = (mesh.points % 1 > 0).all(axis=1) * np.random.default_rng(0).random(len(mesh.points))
    x = emin_solver(problem.A, problem.D).solve(problem.b, rtol=1e-10) + problem.D @ inner
    assert_allclose(problem.fields(x).E([0.3, 0.45, 0.7]), [0.45, -0.3, 0], atol=1e-7)


def test_points_outside_get_nan_and_a_warning():
    mesh = grid("tri", 3)
    fields = problem_from_mesh(mesh).fields(np.ones(len(mesh.edges)))
    with pytest.warns(UserWarning, match="1 of 2 points are outside"):
        B = fields.B([[[1, 1]], [[50, 0]]])
    assert np.isnan(B).tolist() == [[[False] * 3], [[True] * 3]]
    assert fields.B(np.zeros((0, 2))).shape == (0, 3)


def test_what_cannot_be_known_is_refused():
    mesh = grid("tri", 3)
    problem, x = problem_from_mesh(mesh, sigma=2j, b=np.ones(16), regions={}), np.ones(16)
    assert problem.totals is None
    with pytest.raises(ValueError, match="need the frequency"):
        problem.fields(x).E([0, 0])
    with pytest.raises(ValueError, match="row of 2 finite coordinates"):
        problem.fields(x).B([0, 0, 0])
    with pytest.raises(ValueError, match="each of 16 edges"):
        problem.fields(x[1:])
    with pytest.raises(ValueError, match="no mesh"):
        Problem(problem.A, problem.D).fields(x)
    with pytest.raises(ValueError, match="needs a Dirichlet boundary"):
        problem_from_mesh(mesh, applied_field=[0, 0, 1])
    with pytest.raises(ValueError, match="Region a must be cell numbers from 0 to 7"):
        problem_from_mesh(mesh, regions={"a": [8]})
