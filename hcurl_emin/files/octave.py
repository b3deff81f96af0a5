"""The text that Octave's `save` writes: variables, each below a header in comments."""

import re
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin.files.choice import Request, by_name
from hcurl_emin.files.content import CUT_SHORT, check_size
from hcurl_emin.files.table import Table
from hcurl_emin.files.triplets import indices, values_of

_VARIABLE = re.compile(r"(?m)^[ \t]*[#%] name:[ \t]*(\S+)\s*[#%] type:[ \t]*(?:global )?(.*)")
_SIZE = re.compile(r"(?m)^[ \t]*[#%] (rows|columns|nnz|ndims):[ \t]*(\d+)")


def is_octave(text: str) -> bool:
    """Whether a variable's header stands near the top."""
    return bool(_VARIABLE.search(text, 0, 4000))


def octave(text: str, request: Request) -> tuple[str, Any]:
    """The chosen variable's name and value. A name that repeats gets a suffix: A, A.1, A.2."""
    headers, variables = list(_VARIABLE.finditer(text)), {}
    for header, end in zip(headers, [h.start() for h in headers[1:]] + [len(text)], strict=True):
        name, repeats = header[1], 0
        while name in variables:
            name = f"{header[1]}.{(repeats := repeats + 1)}"
        variables[name] = header, end
    name = by_name(variables, request.choice)
    header, end = variables[name]
    kind, body = header[2].strip(), text[header.start() : end]
    if not kind.endswith(("matrix", "scalar", "bool")) or "permutation" in kind:
        raise ValueError(f"{name} is of the type {kind!r}. Save a matrix or a vector.")
    table = Table(body, first_line=text.count("\n", 0, header.start()) + 1)
    value = _value(table, kind, {key: int(size) for key, size in _SIZE.findall(body)})
    if request.sparse and isinstance(value, np.ndarray) and _lists_entries(value):
        shape = [int(top) for top in value[:, :2].real.max(axis=0)]
        check_size(shape[0], shape[1], len(value))
        value = csr_array((values_of(value[:, 2:]), indices(table, value, (1, 1), shape)), shape)
    return name, value


def _value(table: Table, kind: str, sizes: dict[str, int]) -> Any:
    rows, columns = sizes.get("rows", 1), sizes.get("columns", 1)
    if "ndims" in sizes:  # a line of sizes, and then the values column by column
        rows, columns = table.take_counts(2)
    is_sparse, is_diagonal = "sparse" in kind, "diagonal" in kind
    count = min(rows, columns) if is_diagonal else rows * columns
    count = sizes.get("nnz", 0) if is_sparse else count
    check_size(rows, columns, count)
    numbers = table.numbers(3 if is_sparse else None)
    if (found := len(numbers) if is_sparse else numbers.size) != count:
        raise ValueError(
            f"the header announces {count:,} entries, but {found:,} follow. {CUT_SHORT}"
        )
    if is_sparse:
        places = indices(table, numbers, (1, 1), (rows, columns))
        return csr_array((numbers[:, 2], places), shape=(rows, columns))
    if is_diagonal:
        return diags_array(numbers.ravel(), shape=(rows, columns), format="csr")
    return numbers.reshape((rows, columns), order="F" if "ndims" in sizes else "C")


def _lists_entries(matrix: np.ndarray) -> bool:
    """Whether a full matrix is [i, j, v], as `find` gives it and `spconvert` takes it."""
    if matrix.shape[1] not in (3, 4) or len(matrix) in (0, matrix.shape[1]):
        return False
    places = matrix[:, :2]
    return bool(((places == np.floor(places.real)) & (places.real >= 1)).all())
