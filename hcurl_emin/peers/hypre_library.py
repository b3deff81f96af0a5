"""The system's hypre, called through ctypes in this one process."""

import atexit
import ctypes
import os
from ctypes import byref, c_double, c_int, c_int64, c_void_p
from ctypes.util import find_library
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array

PARCSR = 5555  # hypre's code for the storage that its solvers take
MPICH_COMM_SELF = 0x44000001
# For each of hypre's types: its function that swaps two items of an array, and the bytes we pass.
TYPES = {
    "HYPRE_Int": ("hypre_swap", 4),
    "HYPRE_BigInt": ("hypre_BigSwap", 4),
    "HYPRE_Real": ("hypre_swap_d", 8),
    "HYPRE_Complex": ("hypre_swap_c", 8),
}


def is_installed() -> bool:
    """Whether the system has hypre and MPI."""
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
    check_types(hypre)
    (getattr(hypre, "HYPRE_Initialize", None) or hypre.HYPRE_Init)()
    open_mpi = hasattr(mpi, "ompi_mpi_comm_self")
    return hypre, byref(c_int.in_dll(mpi, "ompi_mpi_comm_self")) if open_mpi else MPICH_COMM_SELF


def check_types(hypre: Any) -> None:
    """Refuse a build of hypre whose integers are not 32 bits wide, or whose scalars not double.

    hypre has no call that tells. But where it swaps the first two items of an array of numbered
    bytes, the byte that comes to the front is the size of an item.
    """
    for name, (swap, expected) in TYPES.items():
        numbered = np.arange(64, dtype=np.uint8)
        if hasattr(hypre, swap):
            getattr(hypre, swap)(_for_c(numbered), c_int64(0), c_int64(1))
        if numbered[0] != expected:
            found = f"{8 * int(numbered[0])} bits" if numbered[0] else "an unknown size"
            raise ValueError(
                f"In this build of hypre {name} has {found}, and solver=hypre_ams needs "
                f"{8 * expected} bits. Use one with 32-bit integers and real double precision, "
                "such as Debian's libhypre-dev or conda-forge's hypre."
            )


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
        """HYPRE_<kind><method> on this object."""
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
    """A copy of a real matrix in hypre's storage."""
    rows = np.arange(M.shape[0], dtype=np.int32)
    lengths, columns = (np.asarray(part, np.int32) for part in (np.diff(M.indptr), M.indices))
    result = Object("IJMatrix", _loaded()[1], 0, M.shape[0] - 1, 0, M.shape[1] - 1)
    result.call("SetObjectType", PARCSR)
    result.call("SetRowSizes", lengths)
    result.call("Initialize")
    result.call("SetValues", len(rows), lengths, rows, columns, np.ascontiguousarray(M.data, float))
    result.call("Assemble")
    return result


def vector(values: np.ndarray) -> Object:
    """A copy of a real vector in hypre's storage."""
    result = Object("IJVector", _loaded()[1], 0, len(values) - 1)
    result.call("SetObjectType", PARCSR)
    result.call("Initialize")
    result.call("SetValues", len(values), None, np.ascontiguousarray(values, float))
    result.call("Assemble")
    return result
