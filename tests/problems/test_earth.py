"""The layered earth, against discretize's matrices and emg3d's field."""

import numpy as np
import pytest
from scipy.constants import mu_0
from scipy.sparse.linalg import spsolve

from hcurl_emin.peers.emg3d import solve_with_emg3d
from hcurl_emin.problems.earth import earth_problem, layered_earth

EDGES, GROWTH, AIR = 1200, 1.5, 1e-8


def test_the_matrices_are_those_of_discretize():
    discretize = pytest.importorskip("discretize")
    problem, earth = earth_problem(edges=EDGES), layered_earth(EDGES, GROWTH, AIR)
    mesh = discretize.TensorMesh([np.diff(earth.nodes)] * 3, "CCC")
    S = mesh.edge_curl.T @ mesh.get_face_inner_product(1 / mu_0) @ mesh.edge_curl
    M = mesh.get_edge_inner_product(earth.conductivity.ravel("F"))
    inside = np.flatnonzero(np.diff(problem.A.indptr) > 1)
    assert len(inside) == 3 * 8 * 7**2
    ours = problem.A[inside][:, inside].toarray()
    np.testing.assert_allclose(ours, (S + 2j * np.pi * M)[inside][:, inside].toarray(), rtol=1e-12)
    np.testing.assert_allclose(ours.imag, 2 * np.pi * M[inside][:, inside].toarray(), rtol=1e-12)
    assert abs(problem.D - mesh.nodal_gradient).max() < 1e-15
    np.testing.assert_allclose(problem.coordinates, mesh.nodes, atol=1e-9)


def test_emg3d_solves_the_same_system():
    pytest.importorskip("emg3d")
    problem, earth = earth_problem(edges=EDGES), layered_earth(EDGES, GROWTH, AIR)
    x, _ = solve_with_emg3d(
        earth.nodes, earth.conductivity, problem.b, 1.0, 1e-10, plain=True, maxit=200
    )
    assert np.linalg.norm(problem.b - problem.A @ x) < 1e-10 * np.linalg.norm(problem.b)
    exact = spsolve(problem.A.tocsc(), problem.b)
    # In the air so small a residual says little of the field's gradient part.
    in_earth = abs(problem.D.sign()) @ problem.coordinates[:, 2] <= 0
    assert np.linalg.norm((x - exact)[in_earth]) < 1e-7 * np.linalg.norm(exact)


@pytest.mark.parametrize(("edges", "cells"), [(90_000, 32), (750_000, 64)])
def test_the_grid_is_padded_and_layered(edges, cells):
    earth = layered_earth(edges, GROWTH, AIR)
    widths = np.diff(earth.nodes)
    assert len(widths) == cells
    assert widths[-1] / widths.min() == pytest.approx(GROWTH ** (cells // 4))
    cell_at = np.searchsorted(earth.nodes, [10, -190, -210, -410, -610]) - 1
    assert earth.conductivity[3, 5, cell_at].tolist() == [AIR, 0.1, 1.0, 0.01, 0.5]


@pytest.mark.parametrize("settings", [{"growth": 0.9}, {"air": 0}, {"frequency": -1}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=f"{next(iter(settings))} must be"):
        earth_problem(**settings)
