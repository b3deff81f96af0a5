"""hypre's auxiliary-space Maxwell solver, as the preconditioner of our conjugate gradients."""

from time import perf_counter
from typing import Any, Literal

import numpy as np

from hcurl_emin.multigrid.solver import Solver
from hcurl_emin.peers import hypre_library
from hcurl_emin.system import checks
from hcurl_emin.system.system import prepare_system
from hcurl_emin.validation import whole_number

# The settings that hypre's manual and MFEM use for AMS.
HMIS_COARSENING, L1_GAUSS_SEIDEL, EXTENDED_INTERPOLATION = 10, 8, 6
STRENGTH, MOST_INTERPOLATION_POINTS, SYMMETRIC_L1_SMOOTHER = 0.25, 4, 2


class HypreAms(Solver):
    """`hypre_seconds` is the part of the setup that is hypre's own, without our conversions."""

    def __init__(
        self,
        A: Any,
        D: Any,
        *,
        coordinates: Any = None,
        cycle_type: Literal[1, 13, 14] = 13,
        aggressive_levels: int = 1,
    ) -> None:
        system = prepare_system(A, D)
        super().__init__(system.A)
        if coordinates is None:
            raise ValueError("solver=hypre_ams needs coordinates, and none were given.")
        if cycle_type not in (1, 13, 14):
            raise ValueError(f"cycle_type={cycle_type!r} is not known. Choose from: 1, 13, 14.")
        aggressive_levels = whole_number("aggressive_levels", aggressive_levels, 0)
        points = checks.checked_coordinates(coordinates, system.callers_D.shape[1])
        axes = [axis for axis in points.T if np.ptp(axis) > 0]

        self._matrix, self._gradient = map(hypre_library.matrix, (system.real_A, system.callers_D))
        self._axes = [hypre_library.vector(axis) for axis in axes]
        self._b, self._x = (hypre_library.vector(np.zeros(self.A.shape[0])) for _ in range(2))
        self._ams = ams = hypre_library.Object("AMS")
        ams.call("SetDimension", len(axes))
        ams.call("SetMaxIter", 1)
        ams.call("SetTol", 0.0)
        ams.call("SetPrintLevel", 0)
        ams.call("SetCycleType", cycle_type)
        ams.call("SetDiscreteGradient", self._gradient.parallel)
        ams.call("SetCoordinateVectors", *([axis.parallel for axis in self._axes] + [None])[:3])
        ams.call("SetSmoothingOptions", SYMMETRIC_L1_SMOOTHER, 1, 1.0, 1.0)
        coarsening = HMIS_COARSENING, aggressive_levels, L1_GAUSS_SEIDEL, STRENGTH
        interpolation = EXTENDED_INTERPOLATION, MOST_INTERPOLATION_POINTS
        for space in ("Alpha", "Beta"):
            ams.call(f"Set{space}AMGOptions", *coarsening, *interpolation)
            ams.call(f"Set{space}AMGCoarseRelaxType", L1_GAUSS_SEIDEL)  # it may be singular
        self._system = self._matrix.parallel, self._b.parallel, self._x.parallel
        start = perf_counter()
        ams.call("Setup", *self._system)
        self.hypre_seconds = perf_counter() - start

    def precondition(self, r: np.ndarray) -> np.ndarray:
        z = np.empty_like(r)
        self._b.call("SetValues", len(r), None, r)
        hypre_library.call("ParVectorSetConstantValues", self._system[2], 0.0)
        self._ams.call("Solve", *self._system)
        self._x.call("GetValues", len(z), None, z)
        return z

    def operator_complexity(self) -> float:
        """Not known: hypre does not tell the sizes of its auxiliary hierarchies."""
        return float("nan")
