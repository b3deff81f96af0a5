"""Columns of words beside the numbers, as people add them in a spreadsheet."""

import csv
import io
import re

from hcurl_emin.files.content import warn
from hcurl_emin.files.header import meaning_of
from hcurl_emin.files.table import separator_of

_STARTS_AS_NUMBER = re.compile(r"\s*[-+(\u2212]*\.?\d")
_LINES_INSPECTED = 20  # for the header


def without_notes(text: str, vocabulary: dict[str, str]) -> str | None:
    """The text without its named columns that hold no numbers; None if it has none.

    A column stays if its name says that it should hold numbers.
    """
    lines = text.split("\n")
    first_row = next(filter(_has_number, lines[:_LINES_INSPECTED]), "")
    separator = separator_of(first_row)
    place = lines.index(first_row) - 1 if first_row else -1
    if separator == " " or place < 0:
        return None
    names, *rows = (next(csv.reader([line], delimiter=separator), []) for line in lines[place:])
    notes = []
    for k, name in enumerate(names):
        cells = [row[k] for row in rows if k < len(row) and row[k].strip()]
        is_free = meaning_of(name.strip(), vocabulary) in (None, "index", "number")
        if is_free and cells and not any(map(_STARTS_AS_NUMBER.match, cells)):
            notes.append(k)
            warn(f"the column {name!r} holds words, and is left out.")
    if not notes:
        return None
    kept = ([cell for k, cell in enumerate(row) if k not in notes] for row in [names, *rows])
    csv.writer(plain := io.StringIO(), delimiter=separator, lineterminator="\n").writerows(kept)
    return "\n".join([*lines[:place], plain.getvalue()])


def _has_number(line: str) -> bool:
    cells = line.split(separator_of(line))
    return separator_of(line) != " " and any(re.fullmatch(r"[-+\d.,eE\" ]*\d\"?", c) for c in cells)
