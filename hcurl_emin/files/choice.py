"""Which of the objects in a file is meant."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from scipy.sparse import issparse

from hcurl_emin.files.content import warn


@dataclass(frozen=True)
class Request:
    """What is wanted from a file."""

    choice: str  # what the user wrote after the colon, if anything
    usual_names: Sequence[str]
    sparse: bool  # a matrix, as opposed to a vector or a table
    length: int | None = None  # the rows that a vector or a table should have


def by_name(found: Collection[str], choice: str, usual_names: Sequence[str] = ()) -> str:
    """The variable that was chosen, or that has a usual name, or that is the only one."""
    matches = [name for name in ([choice] if choice else usual_names) if name in found]
    if len(matches) > 1:
        warn(
            f"it holds {' and '.join(matches)}, and {matches[0]} is taken. "
            f"Name a variable after the path, as in file:{matches[1]}."
        )
    if matches or (len(found) == 1 and not choice):
        return next(iter(matches or found))
    if not found:
        raise ValueError("it holds no variables. Save the matrix in it again.")
    raise ValueError(
        f"it holds {', '.join(found)}"
        + (f", but no {choice}" if choice else "")
        + f". Name a variable after the path, as in file:{next(iter(found))}."
    )


def by_place(objects: Sequence[Any], request: Request) -> tuple[str, Any]:
    """Of objects without names, the one chosen by its place, else the first of the wanted kind."""
    listed = ", ".join(f"{k} ({_described(each)})" for k, each in enumerate(objects))
    if request.choice:
        if not request.choice.isdecimal() or int(request.choice) >= len(objects):
            raise ValueError(
                f"it has no object {request.choice!r}. Its objects have no names, and are: "
                f"{listed}. Give one of these numbers after the colon, or the path alone."
            )
        return str(int(request.choice)), objects[int(request.choice)]
    fitting = [k for k, each in enumerate(objects) if _fits(each, request.sparse)]
    first, *others = fitting or range(len(objects))
    if others:
        warn(
            f"it holds {len(objects)} objects: {listed}. Number {first} is taken. "
            f"Choose one after the path, as in file:{first} or file:{others[0]}."
        )
    return str(first), objects[first]


def _fits(array: Any, sparse: bool) -> bool:
    return array.ndim == 2 and min(array.shape) > 1 if sparse else not issparse(array)


def _described(array: Any) -> str:
    if array.ndim == 1:
        return f"a vector of {len(array):,}"
    size = " x ".join(f"{count:,}" for count in array.shape)
    return f"a {size} matrix" + (f" with {array.nnz:,} entries" if issparse(array) else "")
