"""Matrices in binary files: NumPy's and SciPy's, MATLAB's and PETSc's. Nothing is unpickled."""

import io
import math
import zipfile
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.sparse import csc_array, csr_array, load_npz

from hcurl_emin.files.choice import Request, by_name, by_place
from hcurl_emin.files.content import CUT_SHORT, check_size
from hcurl_emin.memory import require_memory

PETSC_MATRIX, PETSC_VECTOR = 1211216, 1211214
_WORKBOOK = "a workbook or an archive is not read. Save the sheet as CSV, or unpack the file."


def read_binary(content: bytes, request: Request) -> tuple[str, Any] | None:
    """The wanted array in a file of a known binary format, after its name or place; else None."""
    if content.startswith(b"\x93NUMPY"):
        stream, arrays = io.BytesIO(content), []
        while content.startswith(b"\x93NUMPY", stream.tell()):  # `np.save` can append
            arrays.append(_npy(stream))
        return by_place(arrays, request)
    if content.startswith(b"PK\x03\x04"):
        return _npz(content, request)
    if b"\x89HDF" in (content[:4], content[512:516]):
        return _matlab_hdf5(content, request)
    if content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI"):
        return matlab(content, request)
    for integer in map(np.dtype, (">i4", ">i8")):
        if int.from_bytes(content[: integer.itemsize]) in (PETSC_MATRIX, PETSC_VECTOR):
            return by_place(_petsc(content, integer), request)
    if content[:1] == b"\x80" and content.endswith(b"."):
        raise ValueError("this is a pickle, which is never loaded. Use scipy.sparse.save_npz.")
    if content.startswith(b"Octave-1-"):
        raise ValueError("Octave's own binary format is not read. Use save -v7 or save -text.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(_WORKBOOK)
    return None


def _npy(stream: Any) -> np.ndarray:
    formats, start = np.lib.format, stream.tell()
    first = formats.read_magic(stream) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        stream
    )
    if dtype.hasobject:
        raise ValueError(
            "it holds pickled objects, which are never loaded. Use scipy.sparse.save_npz."
        )
    require_memory(4 * math.prod(shape) * dtype.itemsize, f"an array of shape {shape}")
    stream.seek(start)
    return formats.read_array(stream, allow_pickle=False)


def _npz(content: bytes, request: Request) -> tuple[str, Any]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        arrays = {name.removesuffix(".npy"): _npy(archive.open(name)) for name in members}
    if not arrays:
        raise ValueError(_WORKBOOK)
    if not {"format", "shape", "data"} <= arrays.keys():
        name = by_name(arrays, request.choice, request.usual_names)
        return name, arrays[name]
    check_size(int(arrays["shape"][0]), int(arrays["shape"][-1]), arrays["data"].size)
    return by_place([_whole(load_npz(io.BytesIO(content)))], request)


def matlab(content: bytes, request: Request) -> tuple[str, Any]:
    """The wanted variable of a MATLAB file before version 7.3, after its name."""
    variables = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(content))}
    name = by_name(variables, request.choice, request.usual_names)
    shape, kind = variables[name]
    check_size(shape[0], shape[-1], 0 if kind == "sparse" else math.prod(shape))
    return name, _whole(loadmat(io.BytesIO(content), variable_names=[name], spmatrix=False)[name])


def _matlab_hdf5(content: bytes, request: Request) -> tuple[str, Any]:
    """What MATLAB's `save -v7.3` writes."""
    import h5py

    def values(dataset: Any) -> np.ndarray:
        require_memory(4 * dataset.nbytes, f"an array of shape {dataset.shape}")
        data = dataset[()]
        return data["real"] + 1j * data["imag"] if data.dtype.names else data

    with h5py.File(io.BytesIO(content)) as file:
        names = [name for name in file if not name.startswith("#")]
        name = by_name(names, request.choice, request.usual_names)
        item = file[name]
        if isinstance(item, h5py.Dataset):
            return name, values(item).T
        if "MATLAB_sparse" not in item.attrs:
            raise ValueError(f"{name} is a struct or a group. Save its matrix as a variable.")
        if "data" not in item:
            raise ValueError(f"the sparse matrix {name} has no entries. Save it once it is filled.")
        shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
        check_size(*shape, len(item["data"]))
        indices, indptr = (values(item[part]).astype(np.int64) for part in ("ir", "jc"))
        return name, _whole(csc_array((values(item["data"]), indices, indptr), shape=shape))


def _petsc(content: bytes, integer: np.dtype) -> list[Any]:
    """The matrices and vectors. Only the file's length tells the type of its numbers."""
    for scalar in map(np.dtype, (">f8", ">c16", ">f4")):
        objects = _petsc_objects(content, integer, scalar)
        if objects:
            return objects
    raise ValueError(
        f"this PETSc file's length does not fit its headers. {CUT_SHORT} "
        "It may hold only matrices and vectors."
    )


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
