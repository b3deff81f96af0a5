"""Sparse matrices as rows of i, j and a value."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.files.content import CUT_SHORT, check_size, warn
from hcurl_emin.files.header import TRIPLET_NAMES, Columns, header_meanings, read_columns
from hcurl_emin.files.spelling import is_integer
from hcurl_emin.files.table import Table, cells_of


def triplets(text: str) -> csr_array:
    """Rows of i, j and a value, counted from 0 if any index is 0, perhaps below the sizes."""
    table = Table(text)
    first = table.first_rows(2)
    sizes = table.take_counts(2, 3) if _has_short_line_of_sizes(table) else []
    found = read_columns(table, TRIPLET_NAMES)
    numbers = _ordered_columns(found)
    if numbers.shape[1] not in (3, 4) or not len(numbers):
        where = f"line {first[0].line}: " if first else ""
        raise ValueError(
            f"{where}expected MatrixMarket, or rows of i, j and a value. Write it in one of these."
        )
    if numbers.shape[1] == 4 and "imaginary" not in found.meanings:
        _check_four_columns(table, numbers)
    if not sizes and _starts_with_sizes(table, numbers, bool(found.meanings)):
        sizes, numbers = table.take_counts(3), numbers[1:]
    if sizes[2:] and sizes[2] != len(numbers):
        raise ValueError(
            f"the sizes announce {sizes[2]:,} entries, but {len(numbers):,} follow. {CUT_SHORT}"
        )
    base = int(numbers[:, :2].real.min() != 0)
    rows, columns = sizes[:2] or [int(top) + 1 - base for top in numbers[:, :2].real.max(axis=0)]
    check_size(rows, columns, len(numbers))
    i, j = indices(table, numbers, (base, base), (rows, columns))
    matrix = csr_array((values_of(numbers[:, 2:]), (i, j)), shape=(rows, columns))
    if matrix.nnz < len(numbers):
        _warn_of_second_matrix(table, i, j)
    return matrix


def _has_short_line_of_sizes(table: Table) -> bool:
    """A short first row has lost a cell if it stands below a header, or starts with a gap."""
    first = table.first_rows(2)
    if len(first) < 2 or len(first[0].fields) >= len(first[1].fields):
        return False
    cells = [cells_of(table.written(row.line)) for row in first]
    gaps = [own[: len(first[0].fields)].count("") for own in cells]
    is_numbered_header = first[0].fields[:2] == ["0", "1"]
    names = header_meanings(table, TRIPLET_NAMES) if table.titles else []
    return gaps[0] <= gaps[1] and not is_numbered_header and len(names) != len(first[1].fields)


def _ordered_columns(found: Columns) -> np.ndarray:
    """The columns i, j and the value or its two parts, without any that only counts the rows."""
    for value in (["real", "imaginary"], ["value", "imaginary"], ["value"]):
        if (numbers := found.pick("i", "j", *value)) is not None:
            others = found.without("i", "j", "index", "number", *value).shape[1]
            if others:
                warn(f"only the columns i, j and {value[0]} are read, and {others} more are not.")
            return numbers
    if (places := found.pick("i", "j")) is not None:
        rest = found.without("i", "j", "index", "number")
        return np.hstack([places, rest if rest.shape[1] else found.without("i", "j", "index")])
    return found.without("index", "number") if found.numbers.shape[1] > 3 else found.numbers


def _check_four_columns(table: Table, numbers: np.ndarray) -> None:
    whole = (numbers == np.floor(numbers.real)).all(axis=0)
    cure = "Name the columns, as in i,j,real,imag or index,i,j,value."
    if table.comma_separated and whole.all():
        raise table.fault(
            0, f"four whole numbers may be a complex value or one with a decimal comma. {cure}"
        )
    first, second, third = numbers[:, :3].real.T
    is_diagonal = (first == second).all() and ((third != second).any() or first.min() > 0)
    if whole[2] and third.min() >= 0 and len(set(first)) == len(first) > 1 and not is_diagonal:
        raise table.fault(0, f"the first of four columns may be i, or may count the rows. {cure}")


def _starts_with_sizes(table: Table, numbers: np.ndarray, has_header: bool) -> bool:
    head, rest = numbers[0], numbers[1:]
    if len(head) != 3 or not len(rest) or np.iscomplexobj(head) and head.imag.any():
        return False
    head, places = head.real, rest[:, :2].real
    if (head[:2] < places.max(axis=0)).any():
        return False
    if head[2] == len(rest):  # below a header, only if that could be a whole matrix
        return not has_header or head[2] >= head[0]
    first = table.first_rows(1)[0]
    ascending = len(rest) > 1 and (np.diff(places, axis=0) >= 0).all(axis=0).any()
    if ascending and not has_header and all(map(is_integer, first.fields)) and head[2] >= head[0]:
        warn(
            f"line {first.line} is read as an entry. If it holds the sizes, it announces "
            f"{head[2]:,.0f} entries where {len(rest):,} follow: write the file again."
        )
    return False


def _warn_of_second_matrix(table: Table, i: np.ndarray, j: np.ndarray) -> None:
    """Entries in one place add up, as in assembly. But no element fills every row by itself."""
    _, firsts = np.unique(i.astype(np.int64) * (int(j.max()) + 1) + j, return_index=True)
    repeat = int(np.flatnonzero(np.bincount(firsts, minlength=len(i)) == 0)[0])
    rows = len(np.unique(i))
    if len(np.unique(i[:repeat])) == rows == len(np.unique(i[repeat:])):
        warn(
            f"line {table.line_of(repeat)}: the entries start over, and are added to those above. "
            "If they are a second matrix, save each in a file of its own."
        )


def values_of(numbers: np.ndarray) -> np.ndarray:
    """The values in no column (ones), in one, or in two (real and imaginary parts)."""
    if numbers.shape[1] == 2:
        return numbers[:, 0] + 1j * numbers[:, 1]
    return numbers[:, 0] if numbers.shape[1] else np.ones(len(numbers))


def indices(
    table: Table, numbers: np.ndarray, bases: Sequence[int], shape: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The first two columns, counted from 0 and checked against the shape."""
    places = numbers[:, :2].real - bases
    wrong = (places < 0) | (places >= shape) | (numbers[:, :2] != np.floor(places) + bases)
    if wrong.any():
        row, axis = np.argwhere(wrong)[0]
        raise table.fault(
            row,
            f"the {('row', 'column')[axis]} index {numbers[row, axis]:.12g} is not a whole number "
            f"from {bases[axis]} to {bases[axis] + shape[axis] - 1}. Correct it, or the sizes.",
        )
    return places[:, 0].astype(np.int32), places[:, 1].astype(np.int32)
