"""Rows of numbers in text, as people and their programs write them."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

_PLAIN = str.maketrans(dict.fromkeys(",;|\t\"'\xa0\u202f\u200b", " ") | {"\u2212": "-", "%": "#"})
_FORTRAN_EXPONENT = re.compile(r"[dD](?=[-+]?\d)(?<=[\d.][dD])")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_QUOTED_DECIMAL = re.compile(r'"([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)"')
# A separator between numbers that is not a comma, so that a comma can only be part of a number.
_OTHER_SEPARATOR = re.compile(r"\d[\"']?(?:[ \t]+|\s*[;|]\s*)[\"']?[-+.\d]")
_NOT_THOUSANDS = re.compile(r"(?<![\d])0,\d|,(?!\d{3}(?![\deEdD]))\d|\d{4},")


@dataclass(frozen=True)
class Row:
    line: int  # counted from one
    fields: list[str]
    end: int  # where the next line starts


class Table:
    """Comments, blank lines, and titles and column names above the numbers are set aside."""

    def __init__(self, text: str) -> None:
        self.comma_separated = False
        self._text = _FORTRAN_EXPONENT.sub("e", self._with_points(text).translate(_PLAIN))
        self._start, self._line = 0, 1
        self.names: list[str] = []
        for row in self._rows():
            numbers = [_is_number(field) for field in row.fields]
            if numbers[0] or (
                len(numbers) > 1 and all(numbers[1:]) and len(numbers) == self._width(row)
            ):
                break
            self.names = [field.lower() for field in row.fields]
            self._start, self._line = row.end, row.line + 1

    def first_rows(self, count: int) -> list[Row]:
        return list(islice(self._rows(), count))

    def take_counts(self, *lengths: int) -> list[int]:
        """Remove the first row, which must hold sizes."""
        rows = self.first_rows(1)
        if not rows:
            raise ValueError("the line with the sizes is missing.")
        row = rows[0]
        if len(row.fields) not in lengths or not all(map(_is_count, row.fields)):
            raise ValueError(
                f"line {row.line}: expected {' or '.join(map(str, lengths))} sizes, "
                f"but found {' '.join(row.fields)[:60]!r}."
            )
        self._start, self._line = row.end, row.line + 1
        return [int(float(field)) for field in row.fields]

    def numbers(self, width: int | None = None) -> np.ndarray:
        """All rows that are left, each of `width` finite numbers."""
        first = self.first_rows(1)
        if not first:
            return np.empty((0, width or 1))
        width = width or len(first[0].fields)
        try:
            values = np.loadtxt(io.StringIO(self._text[self._start :]), ndmin=2)
        except ValueError:
            raise self._first_fault(width) from None
        if values.shape[1] != width or not np.isfinite(values).all():
            raise self._first_fault(width)
        return values

    def fault(self, index: int, cause: str) -> ValueError:
        """An error that names the line of one row of `numbers`."""
        return ValueError(f"line {next(islice(self._rows(), index, None)).line}: {cause}")

    def _first_fault(self, width: int) -> ValueError:
        for row in self._rows():
            for field in row.fields:
                if not _is_number(field):
                    return ValueError(f"line {row.line}: {field[:30]!r} is not a number.")
                if not np.isfinite(float(field)):
                    return ValueError(f"line {row.line}: {field} is NaN or infinity.")
            if len(row.fields) != width:
                found = len(row.fields)
                return ValueError(f"line {row.line}: expected {width} numbers, but found {found}.")
        return ValueError("the numbers cannot be read.")

    def _rows(self, after: Row | None = None) -> Iterator[Row]:
        start, line = (after.end, after.line + 1) if after else (self._start, self._line)
        while start < len(self._text):
            end = self._text.find("\n", start) + 1 or len(self._text)
            if fields := self._text[start:end].partition("#")[0].split():
                yield Row(line, fields, end)
            start, line = end, line + 1

    def _width(self, header: Row) -> int:
        following = next(self._rows(header), None)
        return len(following.fields) if following else 0

    def _with_points(self, text: str) -> str:
        """Turn decimal commas into points, where the separators prove that they are such."""
        if "," not in text:
            return text
        data = re.sub(r"(?m)^[ \t\"']*[^-+.\d\s\"'].*|[#%].*", "", text)
        comma = _DECIMAL_COMMA.search(data)
        if not comma:
            return text
        line = data.count("\n", 0, comma.start()) + 1
        sample = data.split("\n", line)[line - 1]
        if not (_OTHER_SEPARATOR.search(sample) or _QUOTED_DECIMAL.search(sample)):
            self.comma_separated = True
            return text
        if "." in data or not _NOT_THOUSANDS.search(data):
            raise ValueError(
                f"line {line}: the comma in {sample.strip()[:60]!r} may be a decimal mark or a "
                "separator. Write numbers with a decimal point and without thousands separators."
            )
        if _OTHER_SEPARATOR.search(sample):
            return text.replace(",", ".")
        return _QUOTED_DECIMAL.sub(r"\1.\2", text)


def _is_number(field: str) -> bool:
    try:
        float(field)
    except ValueError:
        return False
    return field.isascii() and "_" not in field


def _is_count(field: str) -> bool:
    return _is_number(field) and float(field) >= 0 and float(field).is_integer()
