"""MatrixMarket files."""

import re

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.files.content import CUT_SHORT, check_size
from hcurl_emin.files.table import Table
from hcurl_emin.files.triplets import indices, values_of

_BANNER = re.compile(r"(?im)^\W*%+\s*MatrixMarket\b(.*)")
_NEXT_BANNER = re.compile(r"%%(?i:MatrixMarket\W+matrix\W+(?:coordinate|array))")


def is_matrix_market(text: str) -> bool:
    """Whether the banner stands near the top."""
    return bool(_BANNER.search(text, 0, 4000))


def matrix_market(text: str) -> list[csr_array | np.ndarray]:
    """The matrices in a file, of which there are several if files were joined."""
    starts = [0]
    for banner in _NEXT_BANNER.finditer(text):
        # A banner may also be quoted in the comments, above any numbers.
        above = text[starts[-1] : banner.start()]
        if is_matrix_market(above) and re.search(r"(?m)^[ \t]*\d", above):
            starts.append(banner.start())
    return [
        _matrix(text[start:end], text.count("\n", 0, start) + 1)
        for start, end in zip(starts, [*starts[1:], None], strict=True)
    ]


def _matrix(text: str, first_line: int) -> csr_array | np.ndarray:
    layout, field, symmetry = _banner(text, first_line)
    table, width = Table(text, first_line), {"pattern": 0, "complex": 2}.get(field, 1)
    rows, columns, *stored = table.take_counts(2 if layout == "array" else 3)
    if symmetry != "general" and rows != columns:
        raise ValueError(
            f"the header says {symmetry}, but it is {rows} x {columns}. Write general there."
        )
    triangle = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    count = stored[0] if stored else rows * columns if symmetry == "general" else triangle
    check_size(rows, columns, count)
    numbers = table.numbers(width + 2 * len(stored))
    if len(numbers) != count:
        raise ValueError(
            f"the header announces {count:,} entries, but {len(numbers):,} follow. {CUT_SHORT}"
        )
    values = values_of(numbers[:, 2 * len(stored) :])
    if not stored and symmetry == "general":
        return values.reshape(columns, rows).T
    if stored:
        i, j = indices(table, numbers, (1, 1), (rows, columns))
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


def _banner(text: str, first_line: int) -> tuple[str, str, str]:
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
        line = text.count("\n", 0, match.end()) + first_line
        raise ValueError(
            f"line {line}: a MatrixMarket header reads like '%%MatrixMarket matrix coordinate "
            f"real general', not {match[0].strip()[:80]!r}."
        )
    return words[1], words[2], words[3]


def _mirrored(i: np.ndarray, j: np.ndarray, size: int) -> bool:
    i, j = i.astype(np.int64), j.astype(np.int64)
    return bool(np.isin((i * size + j)[i < j], (j * size + i)[i > j]).any())
