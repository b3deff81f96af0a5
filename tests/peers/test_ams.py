"""hypre's AMS on singular, scaled and complex systems, and the check of hypre's types."""

import ctypes
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu
from support import iterations

from hcurl_emin.fem.grid import distorted, grid
from hcurl_emin.peers import hypre_library
from hcurl_emin.peers.real_form import presb, restarted_gmres
from hcurl_emin.problems.devices import device_problem
from hcurl_emin.problems.from_mesh import problem_from_mesh
from hcurl_emin.solvers.hypre_ams import HypreAms

needs_hypre = pytest.mark.skipif(not hypre_library.is_installed(), reason="hypre is not installed")


def cube(core, outside=0.0):
    """A cube in SI units with this σ in its core and outside, and a compatible b."""
    mesh = distorted(grid("tet", 9), 1 / 8, 0.2)
    sigma = np.where((np.abs(mesh.centroids() - 0.5) < 0.25).all(axis=1), core, outside)
    problem = problem_from_mesh(
        mesh, sigma=sigma, reluctivity=8e5, dirichlet_edges=mesh.boundary_edges()
    )
    problem.b = problem.A @ np.random.default_rng(0).standard_normal(len(mesh.edges))
    return problem


def ams(problem, **settings):
    return HypreAms(problem.A, problem.D, coordinates=problem.coordinates, **settings)


def residual(problem, x):
    return np.linalg.norm(problem.b - problem.A @ x) / np.linalg.norm(problem.b)


@needs_hypre
@pytest.mark.parametrize(("core", "projection_frequency"), [(0, 0), (1e8, 0), (1e8, 5)])
def test_zero_conductivity_costs_no_iterations(core, projection_frequency):
    singular, definite = cube(core), cube(core + 1e4, outside=1e4)
    outcome = ams(singular, projection_frequency=projection_frequency).run(singular.b)
    assert residual(singular, outcome.x) <= 1e-8
    assert outcome.iterations <= ams(definite).run(definite.b).iterations + 2


@needs_hypre
def test_the_scale_of_the_unknowns_does_not_change_the_cycle():
    problem = cube(1e8, outside=1e6)
    lengths = np.linalg.norm(problem.D @ problem.coordinates, axis=1)
    L = diags_array(lengths)
    scaled = HypreAms(
        L @ problem.A @ L, diags_array(1 / lengths) @ problem.D, coordinates=problem.coordinates
    )
    expected = ams(problem).precondition(problem.b)
    difference = lengths * scaled.precondition(lengths * problem.b) - expected
    assert np.linalg.norm(difference) < 1e-3 * np.linalg.norm(expected)


@needs_hypre
@pytest.mark.parametrize("krylov", ["cocg", "gmres", "presb"])
def test_complex_systems_are_judged_by_the_true_residual(krylov):
    problem = cube(1e8j)
    solver = ams(problem, complex_krylov=krylov)
    outcome = solver.run(problem.b)
    assert outcome.status == "converged"
    assert outcome.relative_residual == pytest.approx(residual(problem, outcome.x), rel=1e-6)
    assert residual(problem, solver.solve(problem.b)) <= 1e-8
    assert solver.run(problem.b, x0=outcome.x).iterations == 0
    cut_short = solver.run(problem.b, maxiter=3)
    assert (cut_short.status, cut_short.iterations) == ("max_iterations", 3)
    assert solver.run(problem.b, rtol=1e-20).status != "converged"


@pytest.mark.parametrize(("real", "imaginary"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_presb_with_exact_solves_gains_a_factor_of_five_a_step(real, imaginary):
    """Eigenvalues between 1/2 and 1 give (√2 - 1)/(√2 + 1) = 0.17."""
    problem = cube(1e8j, outside=1e6j)
    S, W = problem.A.real, problem.A.imag
    problem.A = real * S + 1j * imaginary * W
    precondition = presb(problem.A, splu((S + W).tocsc()).solve)
    tolerance = 1e-8 * np.linalg.norm(problem.b)
    outcome = restarted_gmres(problem.A, precondition, problem.b, 0 * problem.b, tolerance, 12)
    assert residual(problem, outcome.x) <= 1e-8


def build_with(**sizes):
    """A stand-in for a build of hypre whose types have these sizes in bytes."""

    def swap_of(size):
        def swap(address, i, j):
            items = np.frombuffer((ctypes.c_char * 64).from_address(address.value), f"V{size}")
            items[[i.value, j.value]] = items[[j.value, i.value]]

        return swap

    types = hypre_library.TYPES.items()
    return SimpleNamespace(**{swap: swap_of(sizes.get(name, size)) for name, (swap, size) in types})


@pytest.mark.parametrize(
    ("name", "size"),
    [("HYPRE_Int", 8), ("HYPRE_BigInt", 8), ("HYPRE_Real", 4), ("HYPRE_Complex", 16)],
)
def test_other_builds_of_hypre_are_refused(name, size):
    hypre_library.check_types(build_with())
    with pytest.raises(ValueError, match=f"{name} has {8 * size} bits.*libhypre-dev"):
        hypre_library.check_types(build_with(**{name: size}))


@needs_hypre
@pytest.mark.parametrize("device", ["shield", "laminations"])
def test_a_conductor_that_floats_in_air_does_not_break_it_down(device):
    problem = device_problem(device, edges=12_000, time_step=1 / 300)
    counts = [
        iterations(ams(problem, projection_frequency=k), problem.A, problem.b) for k in (0, 5)
    ]
    assert counts[0] <= 1.2 * counts[1]
