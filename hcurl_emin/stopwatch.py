"""The time that each phase of a setup took, kept with the level or hierarchy it was spent on."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


def seconds_of(owner: object) -> dict[str, float]:
    """The wall time spent on a level or a hierarchy so far, by phase."""
    return vars(owner).setdefault("_seconds", {})


@contextmanager
def timed(owner: object, phase: str) -> Iterator[None]:
    """Add the wall time of the block to a phase of the owner."""
    start, seconds = perf_counter(), seconds_of(owner)
    yield
    seconds[phase] = seconds.get(phase, 0.0) + perf_counter() - start
