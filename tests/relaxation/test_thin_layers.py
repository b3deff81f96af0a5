import numpy as np
import pytest
from dense import hierarchy, vectors
from numpy.testing import assert_allclose
from support import small

from hcurl_emin import emin_solver
from hcurl_emin.fem.grid import distorted, grid
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.problems.from_mesh import problem_from_mesh
from hcurl_emin.relaxation.flat_cells import layers_at_iron
from hcurl_emin.relaxation.thin_layers import SHIFT, ThinLayers


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("case", ["dirichlet", "no conductor", "complex in air"])
def test_it_is_block_gauss_seidel(case, reverse):
    level = hierarchy(case, max_levels=2).levels[0]
    A, (x, y) = level.A.toarray(), vectors(2, level)
    layers = [np.arange(0, 150, dtype=np.int32), np.arange(120, 240, dtype=np.int32)]
    b, expected = A @ y, x.copy()
    for edges in layers[:: -1 if reverse else 1]:
        block = A[np.ix_(edges, edges)]
        shift = SHIFT / level.rotation * np.diag((level.rotation * np.diag(block)).real)
        expected[edges] += np.linalg.solve(block + shift, (b - A @ expected)[edges])
    ThinLayers(level, layers)(x, b, reverse)
    # The factors are in single precision, so compare what A sees.
    assert_allclose(A @ x, A @ expected, atol=1e-4 * abs(b).max())


def gaps_in_iron(permeability):
    """Two layers of cells are squeezed into thin gaps of air, and their nodes do not line up."""
    n = 13
    mesh = distorted(grid("tet", n), 1 / (n - 1), 0.2)
    plane = np.rint(grid("tet", n).points[:, 2] * (n - 1)).astype(int)
    heights = np.where(np.isin(range(n - 1), [3, 8]), 0.02, 1.0) / (n - 1)
    points = np.column_stack([mesh.points[:, :2], np.append(0, np.cumsum(heights))[plane]])
    in_gap = np.isin(plane[mesh.cells["tet"]].min(axis=1), [3, 8])
    reluctivity = np.where(in_gap, 1.0, 1 / permeability)
    return problem_from_mesh(Mesh(points, mesh.cells), sigma=0.0, reluctivity=reluctivity), plane


def test_each_gap_is_found_as_one_layer():
    problem, plane = gaps_in_iron(1e3)
    level = emin_solver(problem.A, problem.D, ordering="given").levels[0]
    planes = [set(plane[problem.D[edges].indices]) for edges in layers_at_iron(level)]
    assert sorted(map(sorted, planes)) == [[3, 4], [8, 9]]


@pytest.mark.parametrize("kind", ["tri", "quad", "tet", "hex"])
@pytest.mark.parametrize("boundary", ["natural", "dirichlet"])
def test_well_shaped_cells_of_one_material_get_nothing(kind, boundary):
    problem = small(kind, boundary)
    assert not emin_solver(problem.A, problem.D).is_reinforced
