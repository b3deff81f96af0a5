"""Reading a matrix or a vector from a file of any supported format."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse, vstack

from hcurl_emin.files import binary_formats, text_formats
from hcurl_emin.files.content import as_text, read_bytes


def read_matrix(source: str, usual_names: Sequence[str] = ()) -> csr_array:
    """`source` is a path, `path:variable`, or the prefix of hypre's rank files."""
    array = _read(source, usual_names, sparse=True)
    return csr_array(array, dtype=np.result_type(array.dtype, float))


def read_array(source: str, usual_names: Sequence[str] = ()) -> np.ndarray:
    """The same for a vector or a table, which comes with two axes."""
    array = _read(source, usual_names, sparse=False)
    if issparse(array):
        with naming(source):
            text_formats.check_size(array.shape[0], array.shape[1], math.prod(array.shape))
        return array.toarray()
    return array


def files_of(source: str) -> list[Path]:
    """The files that reading `source` opens."""
    path, _ = _path_and_variable(source)
    return _rank_files(path) or [path]


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Turn whatever a reader raises into a ValueError that names the file."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    except Exception as error:  # other libraries' parsers fail in many ways on a damaged file
        raise ValueError(f"{path}: it cannot be read ({type(error).__name__}: {error}).") from error


def _read(source: str, usual_names: Sequence[str], sparse: bool) -> Any:
    path, variable = _path_and_variable(source)
    if ranks := _rank_files(path):
        return _hypre(ranks, sparse)
    with naming(path):
        array = _parsed(read_bytes(path), [variable, *usual_names], sparse)
        if array.dtype.kind not in "biufc" or array.ndim not in (1, 2):
            raise ValueError("it holds no matrix or vector of numbers.")
    return array.reshape(-1, 1) if array.ndim == 1 else array


def _parsed(content: bytes, names: Sequence[str], sparse: bool) -> Any:
    array = binary_formats.read_binary(content, names, sparse)
    if array is not None:
        return array
    text = as_text(content)
    if text is None:
        if int.from_bytes(content[:4], "little") < 53:  # all that marks MATLAB's version 4
            return binary_formats.matlab(content, names)
        raise ValueError("it is neither text nor a MATLAB, NumPy, SciPy or PETSc file.")
    if text_formats.is_matrix_market(text):
        return text_formats.matrix_market(text)
    return text_formats.triplets(text) if sparse else text_formats.columns(text)


def _path_and_variable(source: str) -> tuple[Path, str]:
    path, (stem, _, variable) = Path(source).expanduser(), source.rpartition(":")
    if not path.exists() and stem and Path(stem).expanduser().is_file():
        return Path(stem).expanduser(), variable
    return path, ""


def _rank_files(prefix: Path) -> list[Path]:
    """Given the prefix, or the first rank's file."""
    if prefix.suffix == ".00000":
        prefix = prefix.with_suffix("")
    elif prefix.exists():
        return []
    pattern = re.compile(re.escape(prefix.name) + r"\.\d{5}(\.gz)?")
    return sorted(path for path in prefix.parent.glob("*") if pattern.fullmatch(path.name))


def _hypre(paths: list[Path], sparse: bool) -> csr_array:
    headers: list[list[int]] = []
    parts = []
    for path in paths:
        with naming(path):
            ranges, rows = text_formats.hypre_part(as_text(read_bytes(path)) or "", sparse)
            expected = headers[-1][1] + 1 if headers else min(ranges[0], 1)
            if rows.shape[0] and ranges[0] != expected:
                raise ValueError(
                    f"line 1: its rows start at {ranges[0]}, not {expected}. "
                    "A rank's file is missing."
                )
        if rows.shape[0]:
            headers.append(ranges)
            parts.append(rows)
    with naming(paths[-1]):
        first, last = (min(h[2] for h in headers), max(h[3] for h in headers)) if sparse else (0, 0)
        text_formats.check_size(headers[-1][1], last, 0)
        if any(((part.col < first) | (part.col > last)).any() for part in parts):
            raise ValueError(
                f"some columns lie outside {first} to {last}. A rank's file is missing."
            )
        for part in parts:
            part.resize((part.shape[0], last + 1))
        return csr_array(vstack(parts))[:, first:]
