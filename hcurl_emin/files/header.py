"""What the columns of a table mean, by its header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from hcurl_emin.files.content import warn
from hcurl_emin.files.spelling import is_integer, is_number
from hcurl_emin.files.table import Row, Table, cells_of

# The names of each meaning. "index" is a data frame's, and "number" that of a node or an edge.
_SHARED = {
    "index": r"|index|idx|unnamed:? \d+|level 0",
    "real": r"((val(ue)?|\w) )?re(al)?( part| val(ue)?)?",
    "imaginary": r"((val(ue)?|\w) )?im(ag(inary)?)?( part| val(ue)?)?",
}
TRIPLET_NAMES = _SHARED | {
    "i": r"(i|r|i?rows?|edge)( ?(index|idx|ind|id))?",
    "j": r"(j|c|[ij]?col(umn)?s?|node)( ?(index|idx|ind|id))?",
    "value": r"v|val(ue)?s?|data|entry",
    "number": r"id|no|nr|n|number",
}
COLUMN_NAMES = _SHARED | {
    **{
        axis: rf"((coord(inate)?s?|points?|pos(ition)?) ?)?{axis}( ?(coord(inate)?|pos(ition)?))?"
        rf"( [a-zµ]?m)?|(points?|coords?):? ?{k}"
        for k, axis in enumerate("xyz")
    },
    "number": r"(node|vertex|point|edge|dof|row)s?( ?(id|no|nr|num(ber)?|index|tag|label))?"
    r"|[nv]?id|no|nr|n|i|num(ber)?|tag",
}
ROWS_INSPECTED = 200  # for how numbers are spelled


@dataclass(frozen=True)
class Columns:
    """A table's numbers, and the meaning of each column: empty if there is no header."""

    numbers: np.ndarray
    meanings: list[str | None]

    def pick(self, *meanings: str) -> np.ndarray | None:
        """The columns of these meanings, if there is exactly one of each."""
        if any(self.meanings.count(meaning) != 1 for meaning in meanings):
            return None
        return self.numbers[:, [self.meanings.index(meaning) for meaning in meanings]]

    def without(self, *meanings: str) -> np.ndarray:
        """All columns that have none of these meanings."""
        places = [k for k, meaning in enumerate(self.meanings) if meaning in meanings]
        return np.delete(self.numbers, places, axis=1) if places else self.numbers


def read_columns(table: Table, vocabulary: dict[str, str], length: int | None = None) -> Columns:
    """Read a table's numbers with its header. `length` is the number of rows that is expected."""
    rows = table.first_rows(ROWS_INSPECTED)
    if len(rows) > 1 and _is_numbered_header(table, rows, vocabulary, length):
        table.skip(rows[0])
        extra = len(rows[1].fields) - len(rows[0].fields)
        return Columns(table.numbers(), ["index"] * extra + [None] * len(rows[0].fields))
    meanings = header_meanings(table, vocabulary)
    numbers = table.numbers(len(meanings) or None)
    for k, meaning in enumerate(meanings):  # "Node coordinates" is a title, not two names
        if meaning in ("index", "number") and (numbers[:, k].real % 1).any():
            meanings[k] = None
    return Columns(numbers, meanings)


def header_meanings(table: Table, vocabulary: dict[str, str]) -> list[str | None]:
    """The meanings by the line above the numbers that fits them best, which may be a comment."""
    rows = table.first_rows(2)
    if not rows:
        return []
    widths, titles = [len(row.fields) for row in rows], [row.line for row in table.titles]
    comments = range(max(rows[0].line - 2, 1), rows[0].line)
    best: list[str | None] = []
    for line in sorted({*titles[-3:], *comments}, reverse=True):
        if line in titles:
            names = _names(table, line, rows, vocabulary)
        else:
            names = cells_of(re.sub(r"^\s*[#%]+ ?", "", table.written(line)))
        # Only the first column is an index for want of a name.
        meanings = [
            meaning_of(name, vocabulary) if name or not k else None for k, name in enumerate(names)
        ]
        if len(names) in widths and (line in titles or (all(meanings) and len(names) > 1)):
            best = max(best, meanings, key=lambda own: (sum(map(bool, own)), bool(own)))
    return best


def _names(table: Table, line: int, rows: Sequence[Row], vocabulary: dict[str, str]) -> list[str]:
    """A title's cells, one for each column of numbers if it is their header."""
    names, width = cells_of(table.written(line)), max(len(row.fields) for row in rows)
    data = [cells_of(table.written(row.line)) for row in rows]
    if all(len(cells) == len(names) for cells in data):
        filled = [any(column) for column in zip(*data, strict=True)]
        for name in (name for name, is_filled in zip(names, filled, strict=True) if not is_filled):
            if meaning_of(name, vocabulary) not in (None, "index", "number"):
                raise ValueError(f"line {rows[0].line}: the column {name!r} is empty. Fill it.")
        names = list(compress(names, filled))
    if len(names) > width:  # units may follow the names after a space
        names = [name for name in names if name and not re.fullmatch(r"[\[(].*[\])]", name)]
    return ["", *names] if len(names) + 1 == width and _has_row_labels(table, names) else names


def meaning_of(name: str, vocabulary: dict[str, str]) -> str | None:
    """What a column of this name holds, whatever its capitals and its unit."""
    name = re.sub(r"(?<=.)[\[(].*[\])]$", "", name.lower())
    name = " ".join(re.sub(r"[-_./#]", " ", name).split()) or name
    return next((key for key, names in vocabulary.items() if re.fullmatch(names, name)), None)


def _has_row_labels(table: Table, names: Sequence[str]) -> bool:
    """Whether the one column too many is an index, as R writes it."""
    rows = [row.fields for row in table.first_rows(ROWS_INSPECTED)]
    all_whole = all(is_integer(field) for fields in rows for field in fields)
    if not names or (table.comma_separated and all_whole):  # the commas may be decimal marks
        return False
    labels = sorted({int(fields[0]) for fields in rows if is_integer(fields[0])})
    if len(labels) < len(rows):
        return False
    counts_rows = labels[0] in (0, 1) and labels[-1] - labels[0] == len(rows) - 1
    return counts_rows or all(meaning_of(name, TRIPLET_NAMES) for name in names)


def _is_numbered_header(
    table: Table, rows: Sequence[Row], vocabulary: dict[str, str], length: int | None
) -> bool:
    """Whether the first row is 0, 1, 2 because pandas calls columns so that have no names."""
    first, rest, triplets = rows[0], rows[1:], vocabulary is TRIPLET_NAMES
    width, line = len(first.fields), table.written(first.line)
    is_plain = first.fields == [str(k) for k in range(width)]
    # A spreadsheet may have formatted the header as it did the numbers.
    counts_up = all(is_number(cell) and complex(cell) == k for k, cell in enumerate(first.fields))
    if not (is_plain or (triplets and counts_up)) or any(header_meanings(table, vocabulary)):
        return False
    if len(rest[0].fields) == width + 1:
        return re.match(r'("")?[,;\t| ]', line) is not None
    fields = [field for row in rest for field in row.fields[: 2 if triplets else None]]
    only_floats = is_plain and not any(map(is_integer, fields))
    if triplets:
        if not only_floats and re.search(r"[,;\t]", line) and not _fits_as_entry(table):
            raise ValueError(
                f"line {first.line}: {line.strip()!r} may be a data frame's header or an entry. "
                "Name the columns i, j and value, in its place or above it."
            )
        return only_floats
    count = len(table.numbers())
    if length in (count, count - 1):
        if length < count and not only_floats:
            warn(f"line {first.line} is taken for a header, as there would be a row too many.")
        return length < count
    # Whoever writes 2.0 would not write 0. Separators other than spaces point to pandas.
    has_whole_float = any(re.fullmatch(r"-?\d+\.0", field) for field in fields)
    if only_floats and (has_whole_float or re.search(r"[,;\t]", line)):
        return True
    if only_floats and length is None:
        warn(f"line {first.line} is read as a row of numbers. If it is a header, delete it.")
    return False


def _fits_as_entry(table: Table) -> bool:
    """Whether (0, 1) is given once, and has its mirror image."""
    numbers = table.numbers()
    if numbers.shape[1] < 3:
        return True
    own, mirrored = ((numbers[:, :2] == place).all(axis=1) for place in ([0, 1], [1, 0]))
    return bool(mirrored.any() and np.isclose(numbers[own, 2].sum(), numbers[mirrored, 2].sum()))
