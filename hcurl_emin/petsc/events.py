"""The phases that `-log_view` lists."""

from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI
from petsc4py import PETSc


def event(name: str, depth: int | None = None) -> PETSc.LogEvent:
    """A context manager that logs a phase, or with `depth` all the work of that level."""
    return PETSc.Log.Event(f"Emin{name}" if depth is None else f"Emin{name} L{depth}")


@contextmanager
def setup_phase(comm: MPI.Comm, name: str, depth: int | None = None) -> Iterator[None]:
    """Log a phase, and free the parallel objects that it dropped, which petsc4py only lists."""
    with event(name, depth):
        yield
        PETSc.garbage_cleanup(comm)
