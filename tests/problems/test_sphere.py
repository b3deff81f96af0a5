import numpy as np
import pytest

from hcurl_emin import emin_solver
from hcurl_emin.problems.from_mesh import MU_0
from hcurl_emin.problems.sphere import FLUX_DENSITY, RADIUS, exact_losses, sphere


def test_the_exact_losses_have_the_known_limits():
    slow = np.pi / 15 * 1e7 * (2 * np.pi * 0.01 * FLUX_DENSITY) ** 2 * RADIUS**5
    assert exact_losses(1e7, 1.0, 0.01) == pytest.approx(slow, rel=1e-5)
    assert exact_losses(1e7, 4.0, 0.01) == pytest.approx(4 * slow, rel=1e-5)  # B is 3μ/(μ + 2) B₀
    surface_resistance = np.sqrt(np.pi * 1e9 * MU_0 / 1e7)
    fast = 3 * np.pi * surface_resistance * (RADIUS * FLUX_DENSITY / MU_0) ** 2
    assert exact_losses(1e7, 1.0, 1e9) == pytest.approx(fast, rel=1e-3)


@pytest.mark.parametrize(
    ("prisms", "permeability", "frequency", "limit"),
    [(False, 1.0, 50.0, 0.01), (True, 1.0, 500.0, 0.015), (True, 100.0, 5.0, 0.03)],
)
def test_the_losses_converge_at_second_order(prisms, permeability, frequency, limit):
    errors = []
    for n in (3, 6):
        problem = sphere(n=n, prisms=prisms, permeability=permeability, frequency=frequency)
        losses = problem.totals(emin_solver(problem.A, problem.D).solve(problem.b))["losses.sphere"]
        errors.append(losses / exact_losses(1e7, permeability, frequency) - 1)
    assert abs(errors[1]) < limit
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)
