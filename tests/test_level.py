import numpy as np
import pytest
from dense import MAIN_CASES, hierarchy, tiny, twin
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array
from support import noise

from hcurl_emin import components, emin_solver


def assert_same(found, expected):
    assert isinstance(found, csr_array)
    assert csr_array((found.data, found.indices, found.indptr)).has_sorted_indices
    assert abs(found - expected).max() <= 1e-11 * abs(expected).max()


@pytest.mark.parametrize("ordering", ["given", "breadth_first"])
@pytest.mark.parametrize("case", MAIN_CASES)
def test_the_attributes_are_what_the_docstring_says(case, ordering):
    problem = tiny(case, n=14)
    points = problem.coordinates
    levels = hierarchy(case, 14, ordering=ordering, coordinates=points, max_coarse=20).levels
    assert [level.depth for level in levels] == [0, 1, 2]
    free = abs(problem.D[np.diff(problem.A.indptr) == 1]).sum(axis=0) == 0
    assert_same(levels[0].A, problem.A)
    assert_same(levels[0].D, problem.D[:, free])
    assert_array_equal(levels[0].coordinates[:, :2], points[free])
    for fine, coarse in zip(levels, levels[1:], strict=False):
        P, P_nodal, weights = fine.P, fine.P_nodal, abs(fine.P_nodal)
        assert abs(coarse.A - P.T @ fine.A @ P).max() < 1e-12 * abs(fine.A).max()
        assert_same(fine.energy, twin(fine.A))
        assert abs(P @ coarse.D - fine.D @ P_nodal).max() < 1e-12
        assert_same(coarse.nodal, P_nodal.T @ fine.nodal @ P_nodal)
        assert_allclose(
            weights.sum(axis=0)[:, None] * coarse.coordinates, weights.T @ fine.coordinates
        )
        assert P_nodal[np.arange(P_nodal.shape[0]), fine.aggregates].all()
        assert fine.energies[-1] == pytest.approx((P.T @ fine.energy @ P).trace() / 2, abs=1e-9)
        assert_array_equal(fine.local_sizes[:, 0], np.diff(P.indptr))
    last = levels[-1]
    assert last.P is last.P_nodal is last.aggregates is last.local_sizes is None
    assert (last.energies, last.repaired_rows) == ([], 0)
    assert repr(levels[0]) == f"Level(533 edges, {free.sum()} nodes)"


@pytest.mark.parametrize("case", ["natural", "complex"])
def test_the_nodal_matrix_is_the_callers_or_else_the_energy_of_gradients(case):
    problem = tiny(case)
    D, laplacian = problem.D, problem.D.T @ problem.D
    assert_same(hierarchy(case).levels[0].nodal, D.T @ twin(problem.A) @ D)
    assert_same(
        hierarchy(case, nodal=laplacian, ordering="breadth_first").levels[0].nodal, laplacian
    )


def test_where_sigma_is_zero_the_nodal_matrix_still_has_the_meshs_graph():
    level = hierarchy("conductor in air").levels[0]
    nodal, neighbours = level.nodal.toarray(), (level.D.T @ level.D).toarray() < 0
    assert (nodal[neighbours] != 0).all()
    assert np.linalg.eigvalsh(nodal).min() > -1e-12
    assert_allclose(nodal, (level.D.T @ level.A @ level.D).toarray(), atol=1e-9)


def test_a_component_that_spoils_its_matrices_does_not_spoil_the_solver():
    class Careless:
        def setup(self, level):
            for M in level.A, level.D, level.nodal, level.energy, level.P, level.P_nodal:
                M.data[:] = np.nan
            return components.SymmetricHiptmair().setup(level)

    b = noise(tiny("natural").A.shape[0])
    careless, plain = hierarchy("natural", smoother=Careless()), hierarchy("natural")
    assert_allclose(careless.solve(b), plain.solve(b), rtol=1e-6)


def test_the_transfer_is_unknown_while_it_is_made():
    seen = []

    class Watching:
        def coarsen(self, level):
            seen.append((level.depth, level.P, level.P_nodal, level.aggregates))
            return components.SparseAggregation().coarsen(level)

    problem = tiny("natural")
    emin_solver(problem.A, problem.D, coarsening=Watching(), max_levels=3, max_coarse=1)
    assert set(seen) == {(0, None, None, None), (1, None, None, None)}
