import gzip
import pickle

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_array_equal
from support import small

from hcurl_emin import run
from hcurl_emin.files.matrices import read_array, read_matrix
from hcurl_emin.problems.files import files_problem

DENSE = np.array([[2.5, -1e-3, 0], [-1e-3, 4, 0], [0, 0, 0.125]])
MATRIX = sp.csr_array(DENSE)
TRIPLETS = "1 1 2.5\n1 2 -1e-3\n2 1 -1e-3\n2 2 4\n3 3 0.125\n"
BANNER = "%%MatrixMarket matrix coordinate real general\n"
MARKET = BANNER + "% a comment\n3 3 5\n" + TRIPLETS

TEXTS = {
    "market": MARKET,
    "symmetric": BANNER.replace("general", "symmetric")
    + "3 3 4\n"
    + TRIPLETS.replace("1 2 -1e-3\n", ""),
    "array": "%%MatrixMarket matrix array real symmetric\n3 3\n2.5\n-1e-3\n0\n4\n0\n.125\n",
    "from one": TRIPLETS,
    "from zero": "0 0 2.5\n0 1 -1e-3\n1 0 -1e-3\n1 1 4\n2 2 0.125\n",
    "sizes first": "3 3 5\n" + TRIPLETS,
    "commas": "row,col,value\n" + TRIPLETS.replace(" ", ","),
    "tabs and blank lines": MARKET.replace(" ", "\t").replace("\n", "\n\n"),
    "fortran": MARKET.replace("e-3", "D-3"),
    "decimal commas": "My matrix\n" + TRIPLETS.replace(" ", ";").replace(".", ","),
    "named columns": "value i j\n"
    + "".join(f"{v} {i} {j}\n" for i, j, v in map(str.split, TRIPLETS.splitlines())),
    "data frame": ",i,j,v\n"
    + "".join(f"{k},{line.replace(' ', ',')}\n" for k, line in enumerate(TRIPLETS.splitlines())),
}
ENCODINGS = {
    "plain": str.encode,
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("text", TEXTS)
def test_text(tmp_path, text, encoding):
    (tmp_path / "A.dat").write_bytes(ENCODINGS[encoding](TEXTS[text]))
    assert_array_equal(read_matrix(str(tmp_path / "A.dat")).toarray(), DENSE)


def petsc(file, integer=">i4", scalar=">f8"):
    header = [1211216, 3, 3, MATRIX.nnz, *np.diff(MATRIX.indptr), *MATRIX.indices]
    file.write(np.array(header, integer).tobytes() + MATRIX.data.astype(scalar).tobytes())


def matlab_hdf5(file):
    with h5py.File(file, "w", userblock_size=512) as store:
        group = store.create_group("K")
        group.attrs["MATLAB_sparse"] = 3
        group.update(
            data=MATRIX.data, ir=MATRIX.indices.astype("u8"), jc=MATRIX.indptr.astype("u8")
        )


BINARIES = {
    "npz": lambda file: sp.save_npz(file, MATRIX),
    "npy": lambda file: np.save(file, DENSE),
    "matlab": lambda file: scipy.io.savemat(file, {"K": MATRIX}, do_compression=True),
    "matlab 4": lambda file: scipy.io.savemat(file, {"K": MATRIX}, format="4"),
    "matlab 7.3": matlab_hdf5,
    "petsc": petsc,
    "petsc, wide and complex": lambda file: petsc(file, ">i8", ">c16"),
}


@pytest.mark.parametrize("kind", BINARIES)
def test_binary(tmp_path, kind):
    path = tmp_path / "A.dat"
    with path.open("w+b") as file:
        BINARIES[kind](file)
    assert_array_equal(read_matrix(str(path)).toarray(), DENSE)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="A.dat"):
        read_matrix(str(path))


def test_variables_by_name(tmp_path):
    scipy.io.savemat(tmp_path / "all.mat", {"A": MATRIX, "other": 2 * MATRIX})
    assert read_matrix(f"{tmp_path}/all.mat", ["A"])[0, 0] == 2.5
    assert read_matrix(f"{tmp_path}/all.mat:other", ["A"])[0, 0] == 5
    with pytest.raises(ValueError, match="holds A, other"):
        read_matrix(f"{tmp_path}/all.mat", ["D"])


def test_hypre_ranks(tmp_path):
    lines = TRIPLETS.splitlines(keepends=True)
    (tmp_path / "A.00000").write_text("1 1 1 1\n" + "".join(lines[:2]))
    (tmp_path / "A.00001").write_text("2 2 2 2\n" + "".join(lines[2:4]))
    (tmp_path / "A.00002").write_text("3 3 3 3\n" + lines[4])
    (tmp_path / "b.00000").write_text("0 1\n0 1.5\n1 2.5\n")
    assert_array_equal(read_matrix(f"{tmp_path}/A").toarray(), DENSE)
    assert_array_equal(read_array(f"{tmp_path}/b"), [[1.5], [2.5]])
    (tmp_path / "A.00001").unlink()
    with pytest.raises(ValueError, match="missing"):
        read_matrix(f"{tmp_path}/A")


FAULTS = {
    "line 7: 'four' is not a number": MARKET.replace(" 4", " four"),
    "line 5: expected 3 numbers": MARKET.replace("1 2 -1e-3", "1 2"),
    "line 8: the row index 9": MARKET.replace("3 3 0.125", "9 3 0.125"),
    "line 1: nan": TRIPLETS.replace("2.5", "nan"),
    "line 2: expected 3 numbers": "i,j,value\n3,3,\n1,1,2.5\n",
    "line 1: .* is not a number": "1 1 (2.5)\n",
    "cut short": MARKET.replace("3 3 5", "3 3 6"),
    "both triangles": MARKET.replace("general", "symmetric"),
    "line 1: the comma": "1;1;1,234\n2;2;2,500\n",
    "needs about .* GB": BANNER + "2000000000 2000000000 900000000000\n",
    "empty": "\n",
}


@pytest.mark.parametrize("cause", FAULTS)
def test_faults_name_the_file_and_the_cause(tmp_path, cause):
    (tmp_path / "A.mtx").write_text(FAULTS[cause])
    with pytest.raises(ValueError, match=f"A.mtx: .*{cause}"):
        read_matrix(str(tmp_path / "A.mtx"))


def test_nothing_is_unpickled(tmp_path):
    (tmp_path / "a").write_bytes(pickle.dumps(MATRIX))
    np.savez(tmp_path / "b.npz", A=np.array([MATRIX], dtype=object))
    for name in ("a", "b.npz"):
        with pytest.raises(ValueError, match="never loaded"):
            read_matrix(str(tmp_path / name))


def test_the_memory_limit_can_be_set(monkeypatch):
    monkeypatch.setenv("HCURL_EMIN_MEMORY_GB", "0.001")
    with pytest.raises(ValueError, match="needs about .* HCURL_EMIN_MEMORY_GB"):
        run(n=10, results_dir=None)


def test_a_mass_matrix_does_not_hide_dirichlet_rows(tmp_path):
    fixed, natural = small("hex", "dirichlet"), small("hex")
    matrices = {"S": fixed.extras["S"](), "M": natural.A - natural.extras["S"](), "D": fixed.D}
    for name, matrix in matrices.items():
        sp.save_npz(tmp_path / name, matrix)
    A = files_problem(**{name: tmp_path / f"{name}.npz" for name in matrices}).A
    assert_array_equal((A != 0).sum(axis=1) == 1, np.diff(fixed.A.indptr) == 1)


SYSTEMS = {
    "pyamg_2d": ({"A": "HCurlStiffness.dat", "D": "D.dat"}, 1e-8, 15),
    "muelu_hex": ({"A": "S.mat", "D": "D0.mat"}, 1e-8, 15),
    "muelu_hex/": (
        {"S": "S.mat", "M": "M1.mat", "D": "D0.mat", "coordinates": "coords.mat"},
        1e-8,
        15,
    ),
    "hypre_tet": ({"A": "mfem.A", "D": "mfem.G", "b": "mfem.b"}, 1e-6, 25),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_other_projects_systems(shared_data, name):
    files, rtol, limit = SYSTEMS[name]
    paths = {f"problem.{key}": shared_data / "systems" / name / file for key, file in files.items()}
    row = run(paths, problem="files", rtol=rtol, results_dir=None)
    assert row["status"] == "converged"
    assert row["cg_iterations"] <= limit
