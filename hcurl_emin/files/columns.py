"""Vectors and coordinates in text."""

import numpy as np

from hcurl_emin.files.content import warn
from hcurl_emin.files.header import COLUMN_NAMES, ROWS_INSPECTED, Columns, read_columns
from hcurl_emin.files.spelling import is_integer
from hcurl_emin.files.table import Table


def columns(text: str, length: int | None = None) -> np.ndarray:
    """A vector or a table of coordinates. `length` is the number of rows that is expected."""
    table = Table(text)
    found = read_columns(table, COLUMN_NAMES, length)
    if not len(found.numbers):
        raise ValueError("it holds no numbers. Write a number, or a row of them, on each line.")
    if not any(found.meanings) and _starts_with_row_numbers(table, found):
        warn("its first column is taken for the rows' numbers. A header such as node,x,y says so.")
        found = Columns(found.numbers, ["number"] + [None] * (found.numbers.shape[1] - 1))
    if found.numbers.shape[1] == 1:
        return _without_count(table, found.numbers, length)
    return _values(found)[_order(table, found)]


def _values(found: Columns) -> np.ndarray:
    if (parts := found.pick("real", "imaginary")) is not None:
        return parts[:, :1] + 1j * parts[:, 1:]
    rest = found.without("index", "number")
    for axes in ("xyz", "xy"):
        if (points := found.pick(*axes)) is not None:
            if others := rest.shape[1] - len(axes):
                if axes == "xy" and others == 1:  # the third axis, by another name
                    return np.column_stack([points, found.without("index", "number", *axes)])
                warn(f"only the columns {', '.join(axes)} are read, and {others} more are not.")
            return points
    return rest if rest.shape[1] else found.numbers[:, -1:]


def _order(table: Table, found: Columns) -> np.ndarray | slice:
    """Rows go by their numbers. A data frame's index may be stale, so it decides nothing."""
    meaning = "number" if "number" in found.meanings else "index"
    if meaning not in found.meanings:
        return slice(None)
    labels = found.numbers[:, found.meanings.index(meaning)].real
    if (np.diff(labels) > 0).all():
        return slice(None)
    order = np.argsort(labels, kind="stable")
    if meaning == "index":
        raise table.fault(
            int(np.argmax(np.diff(labels) <= 0)) + 1,
            "the index is out of order, so either it or the order of the rows may be meant. Sort "
            "the rows by it, name it node or edge, or write the table without it.",
        )
    if len(twice := order[1:][np.diff(labels[order]) == 0]):
        raise table.fault(
            twice.min(), f"the number {labels[twice.min()]:.0f} is given twice. Delete one row."
        )
    return order


def _starts_with_row_numbers(table: Table, found: Columns) -> bool:
    """No mesh has its nodes at x = 1, 2, 3 and so on, each at another."""
    count, width = found.numbers.shape
    if count < 3 or not 2 <= width <= 4:
        return False
    labels, rows = np.sort(found.numbers[:, 0]), table.first_rows(ROWS_INSPECTED)
    return (
        labels[0] in (0, 1)
        and bool((np.diff(labels) == 1).all())
        # A handful of nodes might, so there the spelling must tell the first column from the rest.
        and (count >= ROWS_INSPECTED or all(is_integer(row.fields[0]) for row in rows))
        and not all(is_integer(field) for row in rows for field in row.fields[1:])
    )


def _without_count(table: Table, values: np.ndarray, length: int | None) -> np.ndarray:
    """Many programs write the length of a vector above it."""
    first = table.first_rows(1)[0]
    if first.fields == [str(len(values) - 1)] and len(values) > 1:
        if length == len(values) - 1:
            return values[1:]
        if length is None:
            warn(f"line {first.line} is read as a value. If it is the count, delete it.")
    return values
