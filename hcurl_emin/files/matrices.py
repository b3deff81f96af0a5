"""Reading a matrix or a vector from a file of any supported format."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from hcurl_emin.files import binary_formats
from hcurl_emin.files.choice import Request, by_place
from hcurl_emin.files.columns import columns
from hcurl_emin.files.content import as_text, check_size, naming, path_and_choice, read_bytes
from hcurl_emin.files.header import COLUMN_NAMES, TRIPLET_NAMES
from hcurl_emin.files.matrix_market import is_matrix_market, matrix_market
from hcurl_emin.files.mesh_formats import gmsh
from hcurl_emin.files.notes import without_notes
from hcurl_emin.files.octave import is_octave, octave
from hcurl_emin.files.rank_files import rank_files, read_ranks
from hcurl_emin.files.triplets import triplets


def read_matrix(source: str, usual_names: Sequence[str] = ()) -> csr_array:
    r"""Read a sparse matrix from a file whose format is told by its content.

    Parameters
    ----------
    source : str
        A path, or `path:choice` for a variable's name or an object's place in the file, or the
        prefix of the files that hypre's ranks wrote.
    usual_names : sequence of str
        The variables to look for in a MATLAB or NumPy file, if `source` chooses none.

    Returns
    -------
    csr_array
        Real or complex, in double precision.

    Raises
    ------
    ValueError
        If the file cannot be read. The message names the file, the cause and the cure.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "A.csv").write_text("row,col,value\n0,0,2.5\n1,1,3.5\n")
    ...     read_matrix(f"{folder}/A.csv").diagonal()
    array([2.5, 3.5])
    """
    return read_object(source, usual_names, sparse=True)[0]


def read_array(
    source: str, usual_names: Sequence[str] = (), length: int | None = None
) -> np.ndarray:
    """Read a vector or a table of coordinates.

    Parameters
    ----------
    source, usual_names
        As for `read_matrix`.
    length : int, optional
        The number of rows that is expected. It settles whether a first line that could be a
        count or a header is one. Another length is no error.

    Returns
    -------
    ndarray
        With two axes, so that a vector is a column.
    """
    return read_object(source, usual_names, sparse=False, length=length)[0]


def read_object(
    source: str, usual_names: Sequence[str], sparse: bool, length: int | None = None
) -> tuple[Any, tuple[Path, str]]:
    """A matrix or an array, with its file and its name or place in that file."""
    path, choice = path_and_choice(source)
    request = Request(choice, usual_names, sparse, length)
    ranks = rank_files(path)
    joined = [read_ranks(ranks, sparse)] if ranks else []
    with naming(path):
        key, array = by_place(joined, request) if ranks else _parsed(read_bytes(path), request)
        if array.dtype.kind not in "biufc" or array.ndim not in (1, 2):
            raise ValueError(
                "it holds no matrix or vector of numbers. Save one as a variable of its own."
            )
        array = array.reshape(-1, 1) if array.ndim == 1 else array
        if sparse:
            array = csr_array(array, dtype=np.result_type(array.dtype, float))
        elif issparse(array):
            check_size(array.shape[0], array.shape[1], math.prod(array.shape))
            array = array.toarray()
    return array, ((ranks or [path])[0].resolve(), key)


def files_of(source: str) -> list[Path]:
    """The files that reading `source` opens, whether it is a matrix or a mesh.

    Parameters
    ----------
    source : str
        As for `read_matrix` or `read_mesh`.

    Returns
    -------
    list of Path
    """
    path, _ = path_and_choice(source)
    return rank_files(path) or gmsh.files_of(path) or [path]


def _parsed(content: bytes, request: Request) -> tuple[str, Any]:
    if found := binary_formats.read_binary(content, request):
        return found
    text = as_text(content)
    if text is None:
        if int.from_bytes(content[:4], "little") < 53:  # all that marks MATLAB's version 4
            return binary_formats.matlab(content, request)
        raise ValueError(
            "it is neither text nor a MATLAB, NumPy, SciPy or PETSc file. Save it as one of these."
        )
    if is_matrix_market(text):
        return by_place(matrix_market(text), request)
    if is_octave(text):
        return octave(text, request)
    read = triplets if request.sparse else partial(columns, length=request.length)
    try:
        array = read(text)
    except ValueError:  # looking for notes takes long, so it waits until they are in the way
        plain = without_notes(text, TRIPLET_NAMES if request.sparse else COLUMN_NAMES)
        if plain is None:
            raise
        array = read(plain)
    return by_place([array], request)
