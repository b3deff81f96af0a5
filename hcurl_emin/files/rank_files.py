"""What hypre and MFEM print: a file for each rank, in IJ format or as a count and values."""

import re
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from hcurl_emin.files.content import CUT_SHORT, as_text, check_size, naming, read_bytes
from hcurl_emin.files.table import Table
from hcurl_emin.files.triplets import indices

_MISSING = "A rank's file is missing. Put the files of all ranks in one folder."


def rank_files(path: Path) -> list[Path]:
    """The files of all ranks, given their prefix or one of them; else an empty list."""
    if match := re.fullmatch(r"(.*?)(?:\.INFO)?\.(\d+)(?:\.gz)?", path.name):
        prefix = path.with_name(match[1] or path.name)
        # Files may be numbered for other reasons, such as the time step.
        if match[2] == "00000" or _info_file(prefix, match[2]).is_file():
            return _numbered(prefix, padded=len(match[2]) == 5)
    if path.exists():
        return []
    unpadded = _numbered(path, padded=False) if _info_file(path, "0").is_file() else []
    return _numbered(path, padded=True) or unpadded


def read_ranks(paths: list[Path], sparse: bool) -> csr_array | np.ndarray:
    """The matrix or vector whose rows the files hold."""
    with naming(paths[0]):
        is_counted = [len(row.fields) for row in _table(paths[0]).first_rows(1)] == [1]
    return _counted_vector(paths) if is_counted else _ij(paths, sparse)


def _numbered(prefix: Path, padded: bool) -> list[Path]:
    pattern = re.escape(prefix.name) + (r"\.(\d{5})" if padded else r"\.(0|[1-9]\d*)") + r"(\.gz)?"
    matches = (re.fullmatch(pattern, path.name) for path in prefix.parent.glob("*"))
    ranks = sorted((int(match[1]), match[0]) for match in matches if match)
    return [prefix.with_name(name) for _, name in ranks]


def _info_file(prefix: Path, rank: str) -> Path:
    return prefix.with_name(f"{prefix.name}.INFO.{rank}")


def _table(path: Path) -> Table:
    return Table(as_text(read_bytes(path)) or "")


def _counted_vector(paths: list[Path]) -> np.ndarray:
    """What `HypreParVector::Print` writes. The INFO file starts with the whole length."""
    parts = []
    for rank, path in enumerate(paths):
        prefix, _, number = path.name.removesuffix(".gz").rpartition(".")
        with naming(path):
            if int(number) != rank:
                raise ValueError(f"it follows no rank {rank}. {_MISSING}")
            table = _table(path)
            (count,), values = table.take_counts(1), table.numbers(1)
            _check_count(count, len(values))
        parts.append(values)
    vector = np.vstack(parts)
    if (info := _info_file(paths[-1].with_name(prefix), number)).is_file():
        with naming(info):
            (length,) = _table(info).take_counts(1)
            if length != len(vector):
                cure = _MISSING if length > len(vector) else "Delete the files of earlier runs."
                raise ValueError(
                    f"it announces {length:,} entries, but the ranks hold {len(vector):,}. {cure}"
                )
    return vector


def _check_count(announced: int, found: int) -> None:
    if announced != found:
        raise ValueError(
            f"the header announces {announced:,} entries, but {found:,} follow. {CUT_SHORT}"
        )


def _ij(paths: list[Path], sparse: bool) -> csr_array:
    headers: list[list[int]] = []
    parts = []
    for path in paths:
        with naming(path):
            ranges, rows = _ij_part(_table(path), sparse)
            expected = headers[-1][1] + 1 if headers else min(ranges[0], 1)
            if rows.shape[0] and ranges[0] != expected:
                raise ValueError(
                    f"line 1: its rows start at {ranges[0]}, not {expected}. {_MISSING}"
                )
        if rows.shape[0]:
            headers.append(ranges)
            parts.append(rows)
    with naming(paths[-1]):
        if not parts:
            raise ValueError(f"no rank has any rows. {_MISSING}")
        first, last = (min(h[2] for h in headers), max(h[3] for h in headers)) if sparse else (0, 0)
        check_size(headers[-1][1], last, 0)
        if any(((part.col < first) | (part.col > last)).any() for part in parts):
            raise ValueError(f"some columns lie outside {first} to {last}. {_MISSING}")
        for part in parts:
            part.resize((part.shape[0], last + 1))
        return csr_array(vstack(parts))[:, first:]


def _ij_part(table: Table, sparse: bool) -> tuple[list[int], coo_array]:
    """One rank's header, and its rows. Columns keep hypre's numbers."""
    if any("-1" in row.fields for row in table.first_rows(1)):
        return [0, -1, 0, -1], coo_array((0, 1))  # a rank without rows, before all others
    ranges = table.take_counts(4 if sparse else 2)
    rows = max(ranges[1] - ranges[0] + 1, 0)
    numbers = table.numbers(3 if sparse else 2)
    if not sparse:
        _check_count(rows, len(numbers))
        numbers = np.insert(numbers, 1, 0, axis=1)
    shape = rows, int(numbers[:, 1].real.max(initial=0)) + 1
    check_size(*shape, len(numbers))
    return ranges, coo_array((numbers[:, 2], indices(table, numbers, (ranges[0], 0), shape)), shape)
