"""The phases that `-log_view` lists."""

from petsc4py import PETSc


def event(name: str, depth: int | None = None) -> PETSc.LogEvent:
    """A context manager that logs a phase, or with `depth` all the work of that level."""
    return PETSc.Log.Event(f"Emin{name}" if depth is None else f"Emin{name} L{depth}")
