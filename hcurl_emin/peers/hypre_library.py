"""The system's hypre, called through ctypes in this one process."""

import atexit
import ctypes
import os
from ctypes import byref, c_double, c_int, c_void_p
from ctypes.util import find_library
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array

PARCSR = 5555  # hypre's code for the storage that its solvers take
MPICH_COMM_SELF = 0x44000001


def is_installed() -> bool:
    return bool(find_library("HYPRE") and find_library("mpi"))


@cache
def _loaded() -> tuple[ctypes.CDLL, Any]:
    """The library, and the communicator of this process alone."""
    if not is_installed():
        raise ValueError(
            "solver=hypre_ams needs hypre and MPI, and libHYPRE was not found. "
            "On Debian or Ubuntu: apt-get install libhypre-dev."
        )
    # One process needs neither Open MPI's daemon nor its network transports.
    for name, value in {"ess_singleton_isolated": "1", "btl": "self", "pml": "ob1"}.items():
        os.environ.setdefault(f"OMPI_MCA_{name}", value)
    mpi = ctypes.CDLL(find_library("mpi"), mode=ctypes.RTLD_GLOBAL)
    started = c_int()
    mpi.MPI_Initialized(byref(started))
    if not started.value:
        mpi.MPI_Init(None, None)
        atexit.register(mpi.MPI_Finalize)
    hypre = ctypes.CDLL(find_library("HYPRE"))
    (getattr(hypre, "HYPRE_Initialize", None) or hypre.HYPRE_Init)()
    open_mpi = hasattr(mpi, "ompi_mpi_comm_self")
    return hypre, byref(c_int.in_dll(mpi, "ompi_mpi_comm_self")) if open_mpi else MPICH_COMM_SELF


def call(name: str, *arguments: Any) -> None:
    """HYPRE_name, with Python's numbers and NumPy's arrays turned into C's."""
    hypre = _loaded()[0]
    code = getattr(hypre, f"HYPRE_{name}")(*map(_for_c, arguments))
    hypre.HYPRE_ClearAllErrors()
    if code and name != "AMSSolve":  # one cycle reports that it has not converged
        raise RuntimeError(f"HYPRE_{name} failed with error code {code}.")


def _for_c(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.ctypes.data_as(c_void_p)
    return c_double(value) if isinstance(value, float) else value


class Object:
    """Something that hypre made, and destroys when Python lets go of it."""

    def __init__(self, kind: str, *arguments: Any) -> None:
        self.kind, self.handle = kind, c_void_p()
        call(f"{kind}Create", *arguments, byref(self.handle))

    def call(self, method: str, *arguments: Any) -> None:
        call(self.kind + method, self.handle, *arguments)

    @property
    def parallel(self) -> c_void_p:
        """The view of an IJ matrix or vector that solvers take."""
        view = c_void_p()
        self.call("GetObject", byref(view))
        return view

    def __del__(self) -> None:
        if self.handle:
            self.call("Destroy")


def matrix(M: csr_array) -> Object:
    rows, lengths = np.arange(M.shape[0], dtype=np.int32), np.diff(M.indptr)
    result = Object("IJMatrix", _loaded()[1], 0, M.shape[0] - 1, 0, M.shape[1] - 1)
    result.call("SetObjectType", PARCSR)
    result.call("SetRowSizes", lengths)
    result.call("Initialize")
    result.call("SetValues", len(rows), lengths, rows, M.indices, M.data)
    result.call("Assemble")
    return result


def vector(values: np.ndarray) -> Object:
    result = Object("IJVector", _loaded()[1], 0, len(values) - 1)
    result.call("SetObjectType", PARCSR)
    result.call("Initialize")
    result.call("SetValues", len(values), None, np.ascontiguousarray(values))
    result.call("Assemble")
    return result
