from dataclasses import replace

import meshio
import numpy as np
import pytest
from dense import CASES, energy_basis, preconditioned_eigenvalues, tiny, twin
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.sparse import csr_array, diags_array

from hcurl_emin import emin_solver
from hcurl_emin.analysis import Mode, slowest_mode
from hcurl_emin.multigrid.solver import Solver
from hcurl_emin.problems.problem import Problem
from hcurl_emin.solvers.auxiliary import Auxiliary
from hcurl_emin.solvers.paper import paper_solver


@pytest.mark.parametrize("build", [emin_solver, paper_solver], ids=["emin", "paper"])
@pytest.mark.parametrize("case", CASES)
def test_the_mode_and_its_parts_are_the_dense_ones(case, build):
    problem = tiny(case)
    ml = build(problem.A, problem.D, max_levels=2, max_coarse=20, ordering="breadth_first")
    mode, E, D = slowest_mode(ml), twin(problem.A.toarray()), ml.levels[0].D.toarray()
    root = (E @ energy_basis(E)).T  # takes the energy norm to the 2-norm

    assert abs(mode.eigenvalue) == pytest.approx(abs(preconditioned_eigenvalues(ml)[0]), rel=0.02)
    assert np.linalg.norm(root @ mode.error) == pytest.approx(1, abs=1e-4)
    residual = ml.aspreconditioner() @ (ml.A @ mode.error) - mode.eigenvalue * mode.error
    assert np.linalg.norm(root @ residual) < 0.021 * abs(mode.eigenvalue)

    directions, sizes, _ = np.linalg.svd(root @ D, full_matrices=False)
    gradients = directions[:, sizes > 1e-6 * E.max() ** 0.5]
    nearest = gradients @ (gradients.T @ (root @ mode.error))
    assert np.linalg.norm(root @ mode.gradient - nearest) < 2e-3
    assert mode.gradient_share == pytest.approx(np.linalg.norm(nearest) ** 2, abs=1e-3)
    assert_allclose(D @ np.linalg.lstsq(D, mode.gradient)[0], mode.gradient, atol=1e-8)

    null = null_space(E, rcond=1e-13)
    assert bool(null.size) == ("air" in case or case == "no conductor")
    weighted = np.diag(E) * mode.error
    assert np.linalg.norm(null.T @ weighted) < 2e-3 * np.linalg.norm(weighted)


def test_a_solver_without_levels_takes_a_gradient():
    problem = tiny("natural")
    ml = Auxiliary(problem.A, problem.D, coordinates=problem.coordinates)
    with pytest.raises(ValueError, match=r"slowest_mode\(ml, D\)"):
        slowest_mode(ml)
    with pytest.raises(ValueError, match="D has 100 rows"):
        slowest_mode(ml, problem.D.T)
    expected = preconditioned_eigenvalues(ml)[0].real
    assert slowest_mode(ml, problem.D).eigenvalue == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("case", ["dirichlet", "conductor in air"])
def test_another_basis_with_a_general_gradient_has_the_same_mode(case):
    problem = tiny(case)
    ml = paper_solver(problem.A, problem.D, max_levels=2, max_coarse=20)
    T = np.eye(ml.A.shape[0]) + 0.5 * np.eye(ml.A.shape[0], k=1)
    inverse = np.linalg.inv(T)

    class InOtherBasis(Solver):
        def precondition(self, r):
            return T @ ml.precondition(T.T @ r)

    other = slowest_mode(InOtherBasis(csr_array(inverse.T @ ml.A @ inverse)), T @ ml.levels[0].D)
    mode = slowest_mode(ml)
    assert other.eigenvalue == pytest.approx(mode.eigenvalue, rel=1e-3)
    assert other.gradient_share == pytest.approx(mode.gradient_share, abs=1e-3)


def uniform_field(problem):
    """A gradient part of (3, 0) and a rest of (0, 2i), on edges whose rows of D are scaled."""
    D = diags_array(1.0 + np.arange(problem.D.shape[0]) % 3) @ problem.D
    x, y = problem.coordinates.T[:2]
    return Problem(problem.A, D, coordinates=problem.coordinates), Mode(
        0.1, 0.25, D @ x * 3, D @ y * 2j
    )


@pytest.mark.parametrize(("kind", "n"), [("tri", 10), ("hex", 6)])
def test_the_file_and_the_figure_hold_the_field_along_each_edge(kind, n, tmp_path):
    problem, mode = uniform_field(tiny("natural", kind, n))
    mode.save(problem, tmp_path / "new" / "mode.vtu")
    mesh = meshio.read(tmp_path / "new" / "mode.vtu")
    tangents = np.diff(mesh.points[mesh.cells_dict["line"]], axis=1)[:, 0]
    cosines = abs(tangents.T) / np.linalg.norm(tangents, axis=1)
    assert len(tangents) == problem.A.shape[0]
    assert_allclose(mesh.cell_data["gradient"][0], 3 * cosines[0], atol=1e-12)
    assert_allclose(mesh.cell_data["error"][0], np.hypot(3 * cosines[0], 2 * cosines[1]))

    figure = mode.plot(problem)
    figure.savefig(tmp_path / "mode.png", dpi=30)
    assert "25%" in figure.axes[0].get_title()
    assert_allclose(figure.axes[1].collections[0].get_array(), np.sort(2 * cosines[1]), atol=1e-12)


def test_drawing_explains_what_it_lacks(tmp_path):
    problem, mode = uniform_field(tiny("natural"))
    with pytest.raises(ValueError, match="needs a problem with coordinates"):
        mode.plot(replace(problem, coordinates=None))
    with pytest.raises(ValueError, match="The mode has 261 edges"):
        mode.plot(tiny("natural", n=11))
    with pytest.raises(ValueError, match=r"must end in \.vtu"):
        mode.save(problem, tmp_path / "mode.png")
