"""hypre's auxiliary-space Maxwell solver (AMS), as the preconditioner of a Krylov method."""

from time import perf_counter, process_time
from typing import Any, Literal, get_args

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin.multigrid.outcome import Outcome
from hcurl_emin.multigrid.solver import DEFAULT_MAXITER, Solver
from hcurl_emin.peers import hypre_library
from hcurl_emin.peers.real_form import presb, restarted_gmres
from hcurl_emin.system import checks
from hcurl_emin.system.system import prepare_system
from hcurl_emin.validation import choose, whole_number

# The settings that hypre's manual and MFEM use for AMS.
HMIS_COARSENING, L1_GAUSS_SEIDEL, EXTENDED_INTERPOLATION = 10, 8, 6
STRENGTH, MOST_INTERPOLATION_POINTS, SYMMETRIC_L1_SMOOTHER = 0.25, 4, 2
# A gradient whose energy is below this share of its edges' diagonal has only rounding.
ROUNDING = 1e-14
# The Poisson matrix is singular on a conductor that floats in air, and AMS then breaks down. This
# share of its diagonal is added. From 1e-8 to 1e-5, the devices took the same iterations.
FLOATING_SHIFT = 1e-6

CycleType = Literal[1, 13, 14]
ComplexKrylov = Literal["cocg", "gmres", "presb"]


class HypreAms(Solver):
    """The system's hypre, set up as its manual asks.

    Where σ = 0 everywhere, AMS leaves out its correction in the space of gradients. Where σ = 0
    in a part, it is told so in one of the manual's two ways. Both cases are found from A and D.

    Parameters
    ----------
    A, D : sparse matrix
        The system and the discrete gradient of the whole mesh.
    coordinates : array_like
        Of the nodes, a row each.
    cycle_type : {1, 13, 14}
        hypre's number for the order of the subspace corrections.
    aggressive_levels : int
        How many levels of the nodal hierarchies are coarsened aggressively.
    projection_frequency : int
        Where σ = 0 in a part, 0 gives AMS the Poisson matrix of σ. Any other number gives it the
        nodes inside that part instead, and it projects out their gradients every so many cycles.
        On the devices both take the same iterations, and the first half the time.
    complex_krylov : {"cocg", "gmres", "presb"}
        How S + iωM is solved with AMS for S + ωM. COCG and GMRES apply a cycle to the real part
        and one to the imaginary, which is the block-diagonal preconditioner of the real form.
        "presb" is GMRES with the block preconditioner PRESB, which also takes two cycles.

    Attributes
    ----------
    hypre_seconds, hypre_cpu_seconds : float
        The part of the setup that is hypre's own, without our conversions, in wall and CPU time.
    """

    def __init__(
        self,
        A: Any,
        D: Any,
        *,
        coordinates: Any = None,
        cycle_type: CycleType = 13,
        aggressive_levels: int = 1,
        projection_frequency: int = 0,
        complex_krylov: ComplexKrylov = "cocg",
    ) -> None:
        system = prepare_system(A, D)
        super().__init__(system.A)
        if coordinates is None:
            raise ValueError("solver=hypre_ams needs coordinates, and none were given.")
        if cycle_type not in get_args(CycleType):
            raise ValueError(f"cycle_type={cycle_type!r} is not known. Choose from: 1, 13, 14.")
        aggressive_levels = whole_number("aggressive_levels", aggressive_levels, 0)
        projection_frequency = whole_number("projection_frequency", projection_frequency, 0)
        choose("complex_krylov", complex_krylov, dict.fromkeys(get_args(ComplexKrylov)))
        points = checks.checked_coordinates(coordinates, system.callers_D.shape[1])
        axes = [axis for axis in points.T if np.ptp(axis) > 0]

        # AMS takes an unknown to be the integral along its edge, so that D holds ±1.
        real_A, G = system.real_A, system.callers_D
        sizes = abs(G).max(axis=1).toarray().ravel()
        self._scale = np.where(sizes > 0, sizes, 1.0)
        if (self._scale != 1).any():
            real_A = csr_array(diags_array(self._scale) @ real_A @ diags_array(self._scale))
            G = G.sign()
        self._matrix, self._gradient = map(hypre_library.matrix, (real_A, G))
        self._axes = [hypre_library.vector(axis) for axis in axes]
        self._b, self._x = (hypre_library.vector(np.zeros(self.A.shape[0])) for _ in range(2))
        self._ams = ams = _one_cycle(cycle_type, aggressive_levels)
        ams.call("SetDimension", len(axes))
        ams.call("SetDiscreteGradient", self._gradient.parallel)
        ams.call("SetCoordinateVectors", *([axis.parallel for axis in self._axes] + [None])[:3])
        self._tell_of_zero_conductivity(real_A, G, system.nodes, projection_frequency)

        self._system = self._matrix.parallel, self._b.parallel, self._x.parallel
        wall, cpu = perf_counter(), process_time()
        ams.call("Setup", *self._system)
        self.hypre_seconds, self.hypre_cpu_seconds = perf_counter() - wall, process_time() - cpu
        self._complex_krylov = complex_krylov

    def _tell_of_zero_conductivity(
        self, A: csr_array, G: csr_array, free_nodes: np.ndarray, projection_frequency: int
    ) -> None:
        poisson = csr_array(G.T @ A @ G)
        interior = np.abs(poisson.diagonal()) < ROUNDING * (A.diagonal() @ (G * G))
        if not interior.any():
            return
        if interior[free_nodes].all():
            self._ams.call("SetBetaPoissonMatrix", None)
        elif projection_frequency:
            self._interior = hypre_library.vector(interior.astype(float))
            self._ams.call("SetInteriorNodes", self._interior.parallel)
            self._ams.call("SetProjectionFrequency", projection_frequency)
        else:
            shifted = poisson + diags_array(FLOATING_SHIFT * poisson.diagonal())
            self._poisson = hypre_library.matrix(_without_nodes(shifted, interior))
            self._ams.call("SetBetaPoissonMatrix", self._poisson.parallel)

    def precondition(self, r: np.ndarray) -> np.ndarray:
        """One cycle of AMS on a real vector."""
        z = np.empty_like(r)
        self._b.call("SetValues", len(r), None, self._scale * r)
        hypre_library.call("ParVectorSetConstantValues", self._system[2], 0.0)
        self._ams.call("Solve", *self._system)
        self._x.call("GetValues", len(z), None, z)
        return self._scale * z

    def _on_both_parts(self, r: np.ndarray) -> np.ndarray:
        return self.precondition(r.real.copy()) + 1j * self.precondition(r.imag.copy())

    def run(self, b: Any, **options: Any) -> Outcome:  # type: ignore[override]
        """Solve for one right-hand side and say how it went, with the options of `Solver.run`."""
        if self.A.dtype.kind != "c" or self._complex_krylov == "cocg":
            return super().run(b, **options)
        maxiter = options.pop("maxiter", None)
        start = super().run(b, maxiter=0, **options)  # checks b and x0, and takes no step
        if start.status == "converged":
            return start
        b = np.asarray(b, complex).ravel()
        tolerance = max(options.get("rtol", 1e-8) * np.linalg.norm(b), options.get("atol", 0.0))
        with_presb = self._complex_krylov == "presb"
        return restarted_gmres(
            self.A,
            presb(self.A, self.precondition) if with_presb else self._on_both_parts,
            b,
            start.x,
            tolerance,
            DEFAULT_MAXITER if maxiter is None else whole_number("maxiter", maxiter, 0),
            options.get("callback"),
            field=float if with_presb else complex,
        )

    def operator_complexity(self) -> float:
        """Not known: hypre does not tell the sizes of its auxiliary hierarchies."""
        return float("nan")


def _without_nodes(poisson: csr_array, nodes: np.ndarray) -> csr_array:
    """Their rows hold only rounding, which AMS would invert. They get a large diagonal instead."""
    kept = diags_array(1.0 * ~nodes)
    return csr_array(kept @ poisson @ kept + diags_array(poisson.diagonal().max() * nodes))


def _one_cycle(cycle_type: int, aggressive_levels: int) -> hypre_library.Object:
    ams = hypre_library.Object("AMS")
    ams.call("SetMaxIter", 1)
    ams.call("SetTol", 0.0)
    ams.call("SetPrintLevel", 0)
    ams.call("SetCycleType", cycle_type)
    ams.call("SetSmoothingOptions", SYMMETRIC_L1_SMOOTHER, 1, 1.0, 1.0)
    coarsening = HMIS_COARSENING, aggressive_levels, L1_GAUSS_SEIDEL, STRENGTH
    interpolation = EXTENDED_INTERPOLATION, MOST_INTERPOLATION_POINTS
    for space in ("Alpha", "Beta"):
        ams.call(f"Set{space}AMGOptions", *coarsening, *interpolation)
        ams.call(f"Set{space}AMGCoarseRelaxType", L1_GAUSS_SEIDEL)  # it may be singular
    return ams
