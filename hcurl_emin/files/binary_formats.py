"""Matrices in binary files: NumPy's and SciPy's, MATLAB's and PETSc's. Nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.sparse import csc_array, csr_array, issparse, load_npz

from hcurl_emin.files.text_formats import check_size
from hcurl_emin.memory import require_memory

PETSC_MATRIX, PETSC_VECTOR = 1211216, 1211214


def read_binary(content: bytes, names: Sequence[str], sparse: bool) -> Any:
    """The array in a file of a known binary format, else None.

    Of several variables, `names[0]` is the user's choice, if any, and the rest are usual names.
    """
    if content.startswith(b"\x93NUMPY"):
        return _npy(io.BytesIO(content))
    if content.startswith(b"PK\x03\x04"):
        return _npz(content, names)
    if b"\x89HDF" in (content[:4], content[512:516]):
        return _matlab_hdf5(content, names)
    if content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI"):
        return matlab(content, names)
    for integer in map(np.dtype, (">i4", ">i8")):
        if int.from_bytes(content[: integer.itemsize]) in (PETSC_MATRIX, PETSC_VECTOR):
            return _petsc(content, integer, sparse)
    if content[:1] == b"\x80" and content.endswith(b"."):
        raise ValueError("this is a pickle, which is never loaded. Use scipy.sparse.save_npz.")
    return None


def _chosen(found: Collection[str], names: Sequence[str]) -> str:
    wanted, *usual = names
    matches = [name for name in ([wanted] if wanted else usual) if name in found]
    if matches or (len(found) == 1 and not wanted):
        return next(iter(matches or found))
    raise ValueError(
        f"it holds {', '.join(found) or 'no variables'}"
        + (f", but no {wanted}" if wanted else "")
        + ". Name a variable after the path, as in file.mat:name."
    )


def _npy(stream: Any) -> np.ndarray:
    formats = np.lib.format
    first = formats.read_magic(stream) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        stream
    )
    if dtype.hasobject:
        raise ValueError(
            "it holds pickled objects, which are never loaded. Use scipy.sparse.save_npz."
        )
    require_memory(4 * math.prod(shape) * dtype.itemsize, f"an array of shape {shape}")
    stream.seek(0)
    return formats.read_array(stream, allow_pickle=False)


def _npz(content: bytes, names: Sequence[str]) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        arrays = {name.removesuffix(".npy"): _npy(archive.open(name)) for name in members}
    if not {"format", "shape", "data"} <= arrays.keys():
        return arrays[_chosen(arrays, names)]
    check_size(int(arrays["shape"][0]), int(arrays["shape"][-1]), arrays["data"].size)
    return _whole(load_npz(io.BytesIO(content)))


def matlab(content: bytes, names: Sequence[str]) -> Any:
    variables = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(content))}
    name = _chosen(variables, names)
    shape, kind = variables[name]
    check_size(shape[0], shape[-1], 0 if kind == "sparse" else math.prod(shape))
    return _whole(loadmat(io.BytesIO(content), variable_names=[name], spmatrix=False)[name])


def _matlab_hdf5(content: bytes, names: Sequence[str]) -> Any:
    """What MATLAB's `save -v7.3` writes."""
    import h5py

    def values(dataset: Any) -> np.ndarray:
        require_memory(4 * dataset.nbytes, f"an array of shape {dataset.shape}")
        data = dataset[()]
        return data["real"] + 1j * data["imag"] if data.dtype.names else data

    with h5py.File(io.BytesIO(content)) as file:
        item = file[_chosen([name for name in file if not name.startswith("#")], names)]
        if "MATLAB_sparse" not in item.attrs:
            return values(item).T
        shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
        check_size(*shape, len(item["data"]))
        indices, indptr = (values(item[part]).astype(np.int64) for part in ("ir", "jc"))
        return _whole(csc_array((values(item["data"]), indices, indptr), shape=shape))


def _petsc(content: bytes, integer: np.dtype, sparse: bool) -> Any:
    """The first matrix, or vector. Only the file's length tells the type of its numbers."""
    for scalar in map(np.dtype, (">f8", ">c16", ">f4")):
        objects = _petsc_objects(content, integer, scalar)
        if objects:
            return next((each for each in objects if issparse(each) == sparse), objects[0])
    raise ValueError("this PETSc file's length does not fit its header. It looks cut short.")


def _petsc_objects(content: bytes, integer: np.dtype, scalar: np.dtype) -> list[Any]:
    stream, objects = io.BytesIO(content), []

    def read(dtype: np.dtype, count: int) -> np.ndarray:
        if not 0 <= count * dtype.itemsize <= len(content) - stream.tell():
            raise EOFError
        return np.frombuffer(stream.read(count * dtype.itemsize), dtype).astype(
            dtype.newbyteorder("=")
        )

    try:
        while stream.tell() < len(content):
            kind, rows = read(integer, 2).tolist()
            if kind == PETSC_VECTOR:
                check_size(rows, 1, 0)
                objects.append(read(scalar, rows))
                continue
            if kind != PETSC_MATRIX:
                return []
            columns, entries = read(integer, 2).tolist()
            check_size(rows, columns, entries)
            if entries == -1:  # dense
                objects.append(read(scalar, rows * columns).reshape(rows, columns))
                continue
            indptr, indices = np.append(0, np.cumsum(read(integer, rows))), read(integer, entries)
            matrix = csr_array((read(scalar, entries), indices, indptr), shape=(rows, columns))
            objects.append(_whole(matrix))
    except EOFError:
        return []
    return objects


def _whole(matrix: Any) -> Any:
    """SciPy trusts the indices that it loads, and so would the kernels."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
