"""Rows of numbers in text, as people and their programs write them."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from hcurl_emin.files.content import warn
from hcurl_emin.files.spelling import (
    as_written,
    is_integer,
    is_number,
    plain_numbers,
    without_comments,
)

# What programs write for a missing value, and what starts like a number: neither is a title.
_FAILED_VALUE = re.compile(r"(?i)(n/?a|<na>|null|none|missing|err:\d+|\uff03.*|[-+]?\.?\d\S*)")
_EMPTY_CELL = re.compile(r"[,;][ \"]*[,;][ \"]*[-+.\d]|\n[ \"]*[,;][ \"]*[-+.\d]|\n\"\"\n")
_CURE = "Correct it, or delete the line."


@dataclass(frozen=True)
class Row:
    """A line that is neither blank nor a comment."""

    line: int  # counted from one
    fields: list[str]
    end: int  # where the next line starts


class Table:
    """Comments, blank lines, and titles and column names above the numbers are set aside.

    `first_line` is the number, in its file, of the text's first line.
    """

    def __init__(self, text: str, first_line: int = 1) -> None:
        self._written, self._first_line = text, first_line
        self._text, self.comma_separated = plain_numbers(without_comments(text))
        self._start, self._line = 0, first_line
        self.titles: list[Row] = []
        for row in self._rows():
            if self._holds_data(row):
                break
            self.titles.append(row)
            self.skip(row)

    def first_rows(self, count: int) -> list[Row]:
        """The next rows, which stay in the table."""
        return list(islice(self._rows(), count))

    def skip(self, row: Row) -> None:
        """Remove the rows up to this one."""
        self._start, self._line = row.end, row.line + 1

    def written(self, line: int) -> str:
        """A line as it stands in the file."""
        return next(islice(re.finditer(r"(?m)^.*", self._written), line - self._first_line, None))[
            0
        ]

    def take_counts(self, *lengths: int) -> list[int]:
        """Remove the first row, which must hold sizes."""
        rows = self.first_rows(1)
        if not rows:
            raise ValueError("the line with the sizes is missing. Put it above the entries.")
        row = rows[0]
        if len(row.fields) not in lengths or not all(map(_is_count, row.fields)):
            raise ValueError(
                f"line {row.line}: expected {' or '.join(map(str, lengths))} sizes, "
                f"but found {self.written(row.line).strip()[:60]!r}. {_CURE}"
            )
        self.skip(row)
        return [int(float(field)) for field in row.fields]

    def numbers(self, width: int | None = None) -> np.ndarray:
        """All rows that are left, each of `width` finite numbers, real or complex."""
        first = self.first_rows(1)
        if not first:
            return np.empty((0, width or 1))
        width, text = width or len(first[0].fields), self._text[self._start :]
        if "(" in text:  # NumPy would take (2.5) for a complex number
            raise self._first_fault(width)
        try:
            dtype = complex if "j" in text else float
            values = np.loadtxt(io.StringIO(text), dtype, comments=None, ndmin=2)
        except ValueError:
            raise self._first_fault(width) from None
        if values.shape[1] != width or not np.isfinite(values).all():
            raise self._first_fault(width)
        if any(mark in self._written for mark in ',;"') and _EMPTY_CELL.search(self._written):
            self._check_empty_cells()
        return values

    def fault(self, index: int, cause: str) -> ValueError:
        """An error that names the line of one row of `numbers`."""
        return ValueError(f"line {self.line_of(index)}: {cause}")

    def line_of(self, index: int) -> int:
        """The line of one row of `numbers`."""
        return next(islice(self._rows(), index, None)).line

    def _holds_data(self, row: Row) -> bool:
        """A damaged first row must be reported, and not be taken for a title."""
        numbers = [field for field in row.fields if is_number(field)]
        starts_with_number, following = is_number(row.fields[0]), next(self._rows(row), None)
        if len(numbers) == len(row.fields) or not following:
            return starts_with_number
        width = len(following.fields)
        if len(row.fields) == width:
            failed = [bool(_FAILED_VALUE.fullmatch(field)) for field in row.fields]
            return starts_with_number or all(failed[1:] or failed)
        # A title may start with a number, as "3 x 3 matrix" does, but has more words.
        words = sum(field.isalpha() for field in row.fields)
        if starts_with_number and (words < max(len(numbers), 2) or not is_integer(numbers[0])):
            return True
        could_be_row = len(numbers) == width and (width > 1 or not is_integer(numbers[0]))
        if could_be_row and all(map(is_number, following.fields)):
            warn(f"line {row.line} is taken for a title. If it is a row, remove its words.")
        return False

    def _check_empty_cells(self) -> None:
        """Cells move left into an empty one, which is harmless only in a wholly empty column."""
        lines, filled, previous = without_comments(self._written).split("\n"), None, None
        for row in self._rows():
            place = row.line - self._first_line
            for gap in range(previous or place, place) if len(row.fields) == 1 else ():
                if lines[gap] == '""':
                    raise ValueError(f"line {gap + self._first_line}: the cell is empty. {_CURE}")
            own = [k for k, cell in enumerate(cells_of(lines[place])) if cell]
            if filled not in (None, own) and len(own) == len(filled or []):
                raise ValueError(
                    f"line {row.line}: its empty cells are not those of the line above. "
                    "Fill every cell."
                )
            filled, previous = own, place

    def _first_fault(self, width: int) -> ValueError:
        for row in self._rows():
            for field in row.fields:
                if not is_number(field):
                    cause = f"{as_written(field)!r} is not a number. {_CURE}"
                    if any(row.fields == title.fields for title in self.titles):
                        cause = "a second table starts here. Save each in a file of its own."
                    return ValueError(f"line {row.line}: {cause}")
                if not np.isfinite(complex(field)):
                    return ValueError(f"line {row.line}: {field} is NaN or infinity. {_CURE}")
            if len(row.fields) != width:
                cause = f"expected {width} numbers, but found {len(row.fields)}"
                return ValueError(f"line {row.line}: {cause}. {_CURE}")
        return ValueError("the numbers cannot be read. Write them with spaces between them.")

    def _rows(self, after: Row | None = None) -> Iterator[Row]:
        start, line = (after.end, after.line + 1) if after else (self._start, self._line)
        while start < len(self._text):
            end = self._text.find("\n", start) + 1 or len(self._text)
            if fields := self._text[start:end].split():
                yield Row(line, fields, end)
            start, line = end, line + 1


def separator_of(line: str) -> str:
    """The most telling separator that a line has."""
    return next((mark for mark in ";|\t," if mark in line), " ")


def cells_of(line: str) -> list[str]:
    """A line's cells, the empty ones too."""
    separator = separator_of(line)
    line = line.strip() if separator == " " else line
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip().strip("'").strip() for cell in cells]


def _is_count(field: str) -> bool:
    return is_number(field) and "j" not in field and float(field) >= 0 and float(field).is_integer()
