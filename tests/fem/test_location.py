import numpy as np
import pytest
from numpy.testing import assert_allclose

from hcurl_emin.fem import location
from hcurl_emin.fem.elements import ELEMENTS
from hcurl_emin.fem.mesh import Mesh


@pytest.mark.parametrize("kind", ELEMENTS)
def test_points_are_found_in_distorted_cells_of_any_size(kind, monkeypatch):
    monkeypatch.setattr(location, "POINTS_AT_ONCE", 700)
    element, rng, count = ELEMENTS[kind], np.random.default_rng(0), 100
    (corners, d), sizes = element.vertices.shape, 10 ** rng.uniform(-3, 0, (count, 1, 1))
    shapes = (element.vertices + rng.uniform(-0.15, 0.15, (count, corners, d))) * sizes
    shapes[..., -1] *= 0.01
    shapes[..., 0] += 2 * np.arange(count)[:, None]
    mesh = Mesh(shapes.reshape(-1, d), {kind: np.arange(count * corners).reshape(count, -1)})
    # Such weights put many points very near to the faces and the vertices.
    inner = rng.dirichlet(np.full(corners, 0.1), 30) @ element.vertices
    inner = np.vstack([inner, element.vertices])
    outer = element.centre + 1.01 * (element.vertices - element.centre)
    points = element.shape_functions(np.vstack([inner, outer])) @ shapes
    cells, places = location.Locator(mesh).locate(points.reshape(-1, d), np.zeros(count))
    cells, places = cells.reshape(count, -1), places.reshape(count, -1, d)
    assert (cells[:, : len(inner)] == np.arange(count)[:, None]).all()
    assert_allclose(places[:, : len(inner)] - inner, 0, atol=1e-6)
    assert (cells[:, len(inner) :] == -1).all()
