"""A system from files, of which each rank reads or receives only its rows."""

from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from hcurl_emin.files.binary_formats import PETSC_MATRIX
from hcurl_emin.petsc.layout import Layout, numbered_on
from hcurl_emin.petsc.rows import Rows

# With fewer rows a rank than this, a partition gains nothing, and may leave a part empty.
FEWEST_ROWS_TO_PARTITION = 100


def load_binary(comm: MPI.Comm, path: str, kinds: list[int], width: int) -> Any:
    """The last of a file's first objects, whose kinds are given. PETSc deals its rows out."""
    if width != np.dtype(PETSc.IntType).itemsize:
        raise ValueError(
            f"{path} has indices of {8 * width} bits, and this PETSc has not. Use a PETSc like the "
            "one that wrote the file, or convert it to another format."
        )
    viewer = PETSc.Viewer().create(comm)
    viewer.setType("binary")
    viewer.setFileMode("r")
    viewer.setFileName(path)
    for kind in kinds:
        loaded = (PETSc.Mat() if kind == PETSC_MATRIX else PETSc.Vec()).load(viewer)
    return loaded


def load_arrays(comm: MPI.Comm, stem: str) -> Any:
    """A vector from `stem`.npy, or a matrix from the arrays of its CSR form, by memory maps."""

    def array(name: str) -> np.ndarray:
        return np.load(f"{stem}.{name}.npy", mmap_mode="r")

    rows, *columns = (_evenly(comm, size) for size in array("shape"))
    if not columns:
        own = np.array(array("data")[rows.start : rows.start + rows.owned])
        return PETSc.Vec().createWithArray(own, rows.sizes, comm=comm)
    indptr = array("indptr")[rows.start : rows.start + rows.owned + 1]
    indices, data = (np.array(array(name)[indptr[0] : indptr[-1]]) for name in ("indices", "data"))
    return Rows.of(indptr - indptr[0], indices, data, columns[0]).matrix


def _evenly(comm: MPI.Comm, size: int) -> Layout:
    return Layout(comm, np.arange(comm.size + 1) * int(size) // comm.size)


def partition(A: PETSc.Mat) -> PETSc.Mat:
    """The permutation Q for which QᵀAQ has few couplings between ranks."""
    comm = A.getComm().tompi4py()
    ranks = np.full(A.getLocalSize()[0], comm.rank)
    if comm.size > 1 and A.getSize()[0] >= FEWEST_ROWS_TO_PARTITION * comm.size:
        partitioner, parts = PETSc.MatPartitioning().create(comm), PETSc.IS()
        # A partitioner needs a symmetric pattern, and stored zeros may lack their mirror image.
        partitioner.setAdjacency(A + A.transpose(PETSc.Mat()))
        partitioner.setFromOptions()  # ParMETIS or PT-Scotch, if this PETSc has one
        partitioner.apply(parts)
        ranks = parts.getIndices()
    numbers, layout = numbered_on(comm, ranks)
    return Rows.of(np.arange(len(ranks) + 1), numbers, np.ones(len(ranks)), layout).matrix
