"""The sections of a Gmsh file, and the numbers in them, whether in text or binary."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from hcurl_emin.files.content import CUT_SHORT, as_text

_START = re.compile(rb"(?m)^[ \t]*\$(\w+)[ \t\r]*\n")
_VERSION_1 = {"NOD": "Nodes", "ELM": "Elements"}


class Section:
    """A section's numbers, taken in turn. The types are those of the binary format."""

    def __init__(self, name: str, body: bytes, byte_order: str | None, size_bytes: int) -> None:
        self.name, self.body, self.is_binary = name, body, byte_order is not None
        self._types = {
            "int": f"{byte_order}i4",
            "size": f"{byte_order}i{size_bytes}",
            "float": f"{byte_order}f8",
        }
        self._offset = 0  # in bytes
        self._numbers: np.ndarray | None = None  # those in text that are still to be taken

    def line(self) -> str:
        """The next line that is not blank. Some lines are text even in a binary file."""
        match = re.compile(rb"\s*(\S[^\n]*)\n?").match(self.body, self._offset)
        if not match:
            raise self.fault("ends too early")
        self._offset = match.end()
        return (as_text(match[1]) or "").strip()

    def count_line(self) -> int:
        """The next line, which must be a count."""
        if not (line := self.line()).isdigit():
            raise self.fault(f"has {line[:30]!r} in place of a count")
        return int(line)

    def take(self, kind: str, count: int) -> np.ndarray:
        """So many numbers of the type "int", "size" or "float"."""
        values = self._binary(self._types[kind], count) if self.is_binary else self._text(count)
        return values.astype(float if kind == "float" else np.int64)

    def one(self, kind: str) -> int:
        """A single whole number."""
        return int(self.take(kind, 1)[0])

    def rest(self) -> np.ndarray:
        """All whole numbers that are left."""
        left = (len(self.body) - self._offset) // 4 if self.is_binary else len(self._parsed())
        return self.take("int", left)

    def tagged_rows(self, count: int, width: int) -> tuple[np.ndarray, np.ndarray]:
        """Rows of a tag and `width` real numbers."""
        if self.is_binary:
            row = [("tag", self._types["int"]), ("values", self._types["float"], (width,))]
            rows = self._binary(row, count)
            return rows["tag"].astype(np.int64), rows["values"].astype(float)
        rows = self._text(count * (1 + width)).reshape(count, 1 + width)
        return rows[:, 0].astype(np.int64), rows[:, 1:]

    def finish(self) -> None:
        """Refuse a section that holds more than it announced."""
        if self.body[self._offset :].strip() if self._numbers is None else len(self._numbers):
            raise self.fault("holds more than it announces")

    def fault(self, cause: str) -> ValueError:
        """An error that names this section."""
        return ValueError(f"its section ${self.name} {cause}. {CUT_SHORT}")

    def _binary(self, layout: str | list, count: int) -> np.ndarray:
        dtype, start = np.dtype(layout), self._offset
        self._offset += int(count) * dtype.itemsize
        if not start <= self._offset <= len(self.body):
            raise self.fault("holds less than it announces")
        return np.frombuffer(self.body, dtype, count, start)

    def _text(self, count: int) -> np.ndarray:
        numbers = self._parsed()
        if not 0 <= count <= len(numbers):
            raise self.fault("holds less than it announces")
        self._numbers = numbers[count:]
        return numbers[:count]

    def _parsed(self) -> np.ndarray:
        if self._numbers is None:
            text = self.body[self._offset :].strip()
            try:
                # Before version 2.3, NumPy only warns when it meets something else than a number.
                with warnings.catch_warnings(action="error", category=DeprecationWarning):
                    dtype = np.int64 if self.name == "Elements" else np.float64
                    self._numbers = np.fromstring(text, dtype, sep=" ")
            except (ValueError, DeprecationWarning):
                word = re.search(rb"\S*[^-+.\deE\s]\S*", text) or re.search(rb"\S*[.eE]\S*", text)
                found = (as_text(word[0][:30]) if word else None) or "something"
                raise self.fault(f"has {found!r} where a number belongs") from None
        return self._numbers


def sections(content: bytes) -> tuple[float, dict[str, list[Section]]]:
    """The version of the format, and the sections by name."""
    version, byte_order, size_bytes = 1.0, None, 8
    found: dict[str, list[Section]] = {}
    for name, body in _bodies(content):
        if name == "MeshFormat":
            header = re.match(rb"\s*(\d(?:\.\d+)?)\s+([01])\s+([48])[^\n]*\n?(.?)", body)
            if not header:
                raise ValueError(f"its $MeshFormat does not read like '4.1 0 8'. {CUT_SHORT}")
            version, size_bytes = float(header[1]), int(header[3])
            if header[2] == b"1":  # the number 1 follows
                byte_order = "<" if header[4] == b"\1" else ">"
        name = _VERSION_1.get(name, name)
        found.setdefault(name, []).append(Section(name, body, byte_order, size_bytes))
    return version, found


def _bodies(content: bytes) -> Iterator[tuple[str, bytes]]:
    offset = 0
    while start := _START.search(content, offset):
        name = start[1].decode()
        end = content.find((b"$END" if name in _VERSION_1 else b"$End") + start[1], start.end())
        if end < 0:
            raise ValueError(f"its section ${name} does not end. {CUT_SHORT}")
        yield name, content[start.end() : end]
        offset = end + 1
