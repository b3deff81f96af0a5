import discretize
import numpy as np
import pymatsolver
import pytest
from simpeg import maps
from simpeg.electromagnetics import frequency_domain as fdem
from simpeg.electromagnetics import time_domain as tdem
from support import noise

from hcurl_emin import ConvergenceWarning
from hcurl_emin.adapters.simpeg import EminSolver

pytestmark = [
    pytest.mark.filterwarnings("error::hcurl_emin.ConvergenceWarning"),
    pytest.mark.filterwarnings("ignore::simpeg.utils.PerformanceWarning"),
]
PADDED = [(40, 3, -2.0), (40, 4), (40, 3, 2.0)]
STATIONS = np.array([[70.0, 10.0, -5.0], [-30.0, 60.0, -5.0]])


def make_mesh(kind):
    if kind == "tensor":
        return discretize.TensorMesh([PADDED] * 3, "CCC")
    if kind == "tree":
        mesh = discretize.TreeMesh([[(40, 32)]] * 3, "CCC", diagonal_balance=False)
        mesh.refine_ball([[0, 0, 0]], [90], [-1])
        return mesh
    return discretize.CylindricalMesh([PADDED[1:], 6 if kind == "cylinder" else 1, PADDED], "00C")


def frequency_survey(symmetric=False):
    receivers = [fdem.receivers.PointMagneticFluxDensity(STATIONS, "z", "imag")]
    places = [[0, 0, 20.0], [0, 0, 50.0]]
    sources = [fdem.sources.MagDipole(receivers, f, p) for f in (10.0, 1e3) for p in places]
    if not symmetric:
        electric = [fdem.receivers.PointElectricField(STATIONS, "x", "real")]
        wire = np.array([[-40.0, 0, -40], [40.0, 0, -40]])
        sources.append(fdem.sources.LineCurrent(electric, 10.0, wire))
    return fdem.Survey(sources)


def time_survey(grounded):
    times = [1e-4, 5e-4]
    if grounded:
        receivers = [tdem.receivers.PointElectricField(STATIONS, times, "x")]
        return tdem.Survey([tdem.sources.LineCurrent(receivers, [[-40, 0, -40], [40, 0, -40]])])
    receivers = [tdem.receivers.PointMagneticFluxTimeDerivative(STATIONS, times, "z")]
    return tdem.Survey([tdem.sources.MagDipole(receivers, location=[0, 0, z]) for z in (20, 50)])


def results(simulation, mesh, survey, solver, options, **more):
    """The data, and a product with the Jacobian and with its transpose."""
    ground = mesh.cell_centers[:, 2] < 0
    sigma = maps.ExpMap(mesh) * maps.InjectActiveCells(mesh, ground, np.log(1e-8))
    model = np.log(1e-2) + noise(ground.sum())
    made = simulation(mesh, survey=survey, sigmaMap=sigma, solver=solver, **more)
    made.solver_opts = options
    fields = made.fields(model)
    data = made.dpred(model, f=fields)
    forward = made.Jvec(model, noise(len(model), 1), f=fields)
    return data, forward / data, made.Jtvec(model, noise(len(data), 2) / data, f=fields)


def check_against_direct(simulation, mesh, survey, **more):
    ours = results(simulation, mesh, survey, EminSolver, {"mesh": mesh}, **more)
    direct = results(simulation, mesh, survey, pymatsolver.SolverLU, {}, **more)
    assert ours[0] == pytest.approx(direct[0], rel=1e-4, abs=0)
    for product, right in zip(ours[1:], direct[1:], strict=True):
        assert np.linalg.norm(product - right) < 1e-4 * np.linalg.norm(right)


@pytest.mark.parametrize("kind", ["tensor", "tree", "cylinder", "symmetric cylinder"])
def test_frequency_domain(kind):
    survey = frequency_survey(symmetric="cylinder" in kind)
    check_against_direct(fdem.Simulation3DElectricField, make_mesh(kind), survey)


@pytest.mark.parametrize("kind", ["tensor", "tree"])
def test_the_magnetic_field_formulation(kind):
    """With air at 1e8 Ωm, no solver gets its residual to 1e-8. The results are right even so."""
    mesh, survey = make_mesh(kind), frequency_survey(symmetric=True)
    with pytest.warns(ConvergenceWarning, match="Rounding"):
        check_against_direct(fdem.Simulation3DMagneticField, mesh, survey)


@pytest.mark.parametrize(
    ("simulation", "kind", "grounded"),
    [
        (tdem.Simulation3DElectricField, "tensor", False),
        (tdem.Simulation3DElectricField, "tensor", True),
        (tdem.Simulation3DElectricField, "tree", True),
        (tdem.Simulation3DElectricField, "symmetric cylinder", False),
        (tdem.Simulation3DMagneticField, "tensor", False),
    ],
)
def test_time_domain(simulation, kind, grounded):
    steps = [(2e-5, 5), (1e-4, 5)]
    check_against_direct(simulation, make_mesh(kind), time_survey(grounded), time_steps=steps)


def run(simulation, **options):
    mesh = make_mesh("tensor")
    made = simulation(mesh, survey=frequency_survey(True), sigma=0.01, solver=EminSolver)
    made.solver_opts = {"mesh": mesh} | options
    return made.dpred()


@pytest.mark.parametrize(
    ("simulation", "options", "cause"),
    [
        (fdem.Simulation3DMagneticFluxDensity, {}, "Use Simulation3DElectricField"),
        (fdem.Simulation3DCurrentDensity, {}, "Simulation3DMagneticField in place of"),
        (fdem.Simulation3DElectricField, {"mesh": None}, "needs the mesh"),
        (fdem.Simulation3DElectricField, {"mesh": discretize.TensorMesh([3] * 3)}, "own mesh"),
    ],
)
def test_refusals(simulation, options, cause):
    with pytest.raises(ValueError, match=cause):
        run(simulation, **options)


def test_a_miss_warns_or_raises():
    with pytest.warns(ConvergenceWarning, match="after 1 iterations"):
        run(fdem.Simulation3DElectricField, maxiter=1)
    with pytest.raises(pymatsolver.solvers.SolverAccuracyError):
        run(fdem.Simulation3DElectricField, rtol=1e-2, check_accuracy=True)


def test_transposed_and_conjugated_solves():
    mesh = make_mesh("tree")
    A = fdem.Simulation3DElectricField(mesh, sigma=0.01, solver=EminSolver).getA(100.0)
    solver, B = EminSolver(A, mesh=mesh, omega=0.4), A @ noise((mesh.n_edges, 2))
    assert solver.hierarchy.components["minimizer"].omega == 0.4
    for matrix, X in (A.T, solver.T * B), (A.conj(), solver.conj() * B):
        assert np.linalg.norm(matrix @ X - B) < 1e-8 * np.linalg.norm(B)
