"""Matrices in text: MatrixMarket, triplets, plain columns and hypre's IJ files."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array, csr_array

from hcurl_emin.files.table import Table
from hcurl_emin.memory import require_memory
from hcurl_emin.sparse.csr import MOST_ENTRIES

BYTES_PER_ENTRY, BYTES_PER_ROW = 100, 200  # to read a matrix and solve with it

_BANNER = re.compile(r"(?im)^\W*%+\s*MatrixMarket\b(.*)")
_COLUMN_NAMES = (
    {"i", "r", "row", "rows", "edge"},
    {"j", "c", "col", "cols", "column", "columns", "node"},
    {"v", "val", "vals", "value", "values", "data", "entry"},
)


def check_size(rows: int, columns: int, entries: int) -> None:
    what = f"a {rows:,} x {columns:,} matrix with {entries:,} entries"
    require_memory(entries * BYTES_PER_ENTRY + max(rows, columns) * BYTES_PER_ROW, what)
    if max(rows, columns, entries) > MOST_ENTRIES:
        raise ValueError(f"{what} is more than 32-bit indices can hold.")


def is_matrix_market(text: str) -> bool:
    return bool(_BANNER.search(text, 0, 4000))


def matrix_market(text: str) -> csr_array | np.ndarray:
    layout, field, symmetry = _banner(text)
    table, width = Table(text), {"pattern": 0, "complex": 2}.get(field, 1)
    rows, columns, *stored = table.take_counts(2 if layout == "array" else 3)
    if symmetry != "general" and rows != columns:
        raise ValueError(f"the header says {symmetry}, but the matrix is {rows} x {columns}.")
    triangle = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    count = stored[0] if stored else rows * columns if symmetry == "general" else triangle
    check_size(rows, columns, count)
    numbers = table.numbers(width + 2 * len(stored))
    if len(numbers) != count:
        raise ValueError(
            f"the header announces {count:,} entries, but {len(numbers):,} follow."
            + (" The file looks cut short." if len(numbers) < count else "")
        )
    values = _values(numbers[:, 2 * len(stored) :])
    if not stored and symmetry == "general":
        return values.reshape(columns, rows).T
    if stored:
        i, j = _indices(table, numbers, (1, 1), (rows, columns))
    else:
        j, i = np.triu_indices(rows, k=int(symmetry == "skew-symmetric"))
    if symmetry != "general":
        if (i < j).any() and (i > j).any() and _mirrored(i, j, rows):
            raise table.fault(
                int(max((i < j).argmax(), (i > j).argmax())),
                f"the header says {symmetry}, but both triangles are stored. Write general there.",
            )
        mirror = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conj}
        off = i != j
        i, j, values = (
            np.r_[i, j[off]],
            np.r_[j, i[off]],
            np.r_[values, mirror[symmetry](values[off])],
        )
    return csr_array((values, (i, j)), shape=(rows, columns))


def _banner(text: str) -> tuple[str, str, str]:
    match = _BANNER.search(text, 0, 4000)
    assert match
    words = re.findall(r"[a-z-]+", match[1].lower())
    known = (
        ("coordinate", "array"),
        ("real", "double", "integer", "complex", "pattern"),
        ("general", "symmetric", "skew-symmetric", "hermitian"),
    )
    if len(words) != 4 or any(
        word not in kinds for word, kinds in zip(words[1:], known, strict=True)
    ):
        line = text.count("\n", 0, match.end()) + 1
        raise ValueError(
            f"line {line}: a MatrixMarket header reads like '%%MatrixMarket matrix coordinate "
            f"real general', not {match[0].strip()[:80]!r}."
        )
    return words[1], words[2], words[3]


def _mirrored(i: np.ndarray, j: np.ndarray, size: int) -> bool:
    i, j = i.astype(np.int64), j.astype(np.int64)
    return bool(np.isin((i * size + j)[i < j], (j * size + i)[i > j]).any())


def triplets(text: str) -> csr_array:
    """Rows of i, j and a value, counted from 0 if any index is 0, perhaps below the sizes."""
    table = Table(text)
    first = table.first_rows(2)
    # Below a header, a short first row has lost a cell.
    shorter = len(first) == 2 and len(first[0].fields) < len(first[1].fields) != len(table.names)
    sizes = table.take_counts(2, 3) if shorter else []
    numbers = _named_columns(table)
    if numbers.shape[1] not in (3, 4) or not len(numbers):
        where = f"line {first[0].line}: " if first else ""
        raise ValueError(f"{where}expected MatrixMarket, or rows of i, j and a value.")
    if numbers.shape[1] == 4 and table.comma_separated and (numbers % 1 == 0).all():
        raise table.fault(
            0, "four whole numbers may be a complex value or one with a decimal comma."
        )
    if not sizes and _starts_with_sizes(numbers):
        sizes, numbers = table.take_counts(3), numbers[1:]
    if sizes[2:] and sizes[2] != len(numbers):
        raise ValueError(f"the sizes announce {sizes[2]:,} entries, but {len(numbers):,} follow.")
    base = int(numbers[:, :2].min() != 0)
    rows, columns = sizes[:2] or [int(top) + 1 - base for top in numbers[:, :2].max(axis=0)]
    check_size(rows, columns, len(numbers))
    i, j = _indices(table, numbers, (base, base), (rows, columns))
    return csr_array((_values(numbers[:, 2:]), (i, j)), shape=(rows, columns))


def _starts_with_sizes(numbers: np.ndarray) -> bool:
    head, rest = numbers[0], numbers[1:]
    fits = len(head) == 3 and len(rest) > 0 and (head[:2] >= rest[:, :2].max(axis=0)).all()
    return bool(fits and head[2] == len(rest))


def _named_columns(table: Table) -> np.ndarray:
    """The numbers, without a data frame's index, and in the order that a header row implies."""
    names, widths = table.names, [len(row.fields) for row in table.first_rows(2)]
    numbers = table.numbers(len(names) if len(names) in widths else None)
    indexed = len(numbers) > 1 and (np.diff(numbers[:, 0]) == 1).all() and numbers[0, 0] in (0, 1)
    if names and indexed and numbers.shape[1] == len(names) + 1:
        numbers = numbers[:, 1:]
    if len(names) == numbers.shape[1]:
        for kinds in (_COLUMN_NAMES, [{"x"}, {"y"}, {"z"}], [{"x"}, {"y"}]):
            places = [k for kind in kinds for k, name in enumerate(names) if name in kind]
            if len(places) == len(kinds) == len(names):
                return numbers[:, places]
    return numbers


def columns(text: str) -> np.ndarray:
    """A vector or a table of coordinates."""
    table = Table(text)
    numbers = _named_columns(table)
    if not len(numbers):
        raise ValueError("it holds no numbers.")
    return numbers


def hypre_part(text: str, sparse: bool) -> tuple[list[int], coo_array]:
    """One rank's header, and its rows. Columns keep hypre's numbers."""
    table = Table(text)
    ranges = [int(field) for row in table.first_rows(1) for field in row.fields if field == "-1"]
    if ranges:  # a rank without rows, before all others
        return [0, -1, 0, -1], coo_array((0, 1))
    ranges = table.take_counts(4 if sparse else 2)
    rows = max(ranges[1] - ranges[0] + 1, 0)
    numbers = table.numbers(3 if sparse else 2)
    if not sparse:
        if len(numbers) != rows:
            raise ValueError(f"the header announces {rows:,} entries, but {len(numbers):,} follow.")
        numbers = np.insert(numbers, 1, 0, axis=1)
    shape = rows, int(numbers[:, 1].max(initial=0)) + 1
    check_size(*shape, len(numbers))
    i, j = _indices(table, numbers, (ranges[0], 0), shape)
    return ranges, coo_array((numbers[:, 2], (i, j)), shape=shape)


def _values(numbers: np.ndarray) -> np.ndarray:
    if numbers.shape[1] == 2:
        return numbers[:, 0] + 1j * numbers[:, 1]
    return numbers[:, 0] if numbers.shape[1] else np.ones(len(numbers))


def _indices(
    table: Table, numbers: np.ndarray, bases: Sequence[int], shape: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    indices = numbers[:, :2] - bases
    wrong = (indices < 0) | (indices >= shape) | (indices != np.floor(indices))
    if wrong.any():
        row, axis = np.argwhere(wrong)[0]
        raise table.fault(
            row,
            f"the {('row', 'column')[axis]} index {numbers[row, axis]:g} is not a whole number "
            f"from {bases[axis]} to {bases[axis] + shape[axis] - 1}.",
        )
    return indices[:, 0].astype(np.int32), indices[:, 1].astype(np.int32)
