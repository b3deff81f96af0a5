"""Files with several objects, and objects in several files."""

import io
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from hcurl_emin.files.matrices import files_of, read_array, read_matrix
from hcurl_emin.problems.files import files_problem

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

S, M = np.array([[2.0, -1], [-1, 2]]), np.diag([7.0, 7])


@pytest.fixture
def gradient(tmp_path):
    (tmp_path / "D.txt").write_text("1 1 -1\n1 2 1\n2 2 -1\n2 3 1\n")
    return tmp_path / "D.txt"


@pytest.fixture(params=["PETSc", "NumPy", "MatrixMarket"])
def both(request, inputs, tmp_path):
    if request.param == "PETSc":
        return inputs / "two_matrices.petsc"
    with (tmp_path / "both").open("wb") as file:
        for matrix in (S, M):
            if request.param == "NumPy":
                np.save(file, matrix)
            else:
                scipy.io.mmwrite(part := io.BytesIO(), sp.coo_array(matrix))
                file.write(part.getvalue())
    return tmp_path / "both"


def test_objects_by_their_place(both, gradient):
    with pytest.warns(UserWarning, match=r"2 objects: 0 \(a 2 x 2 matrix.*1 \(a 2 x 2.*file:1"):
        assert_array_equal(read_matrix(str(both)).toarray(), S)
    problem = files_problem(S=f"{both}:0", M=f"{both}:1", D=gradient)
    assert_array_equal(problem.A.toarray(), S + M)
    with pytest.raises(ValueError, match="no object '2'.* 0 .* 1 "):
        read_matrix(f"{both}:2")
    with pytest.raises(ValueError, match="both S and M"), pytest.warns(UserWarning, match="taken"):
        files_problem(S=both, M=f"{both}:0", D=gradient)


def test_one_object_has_one_role(tmp_path, gradient):
    scipy.io.savemat(tmp_path / "two.mat", {"S": S, "M": M})
    two = tmp_path / "two.mat"
    assert_array_equal(files_problem(S=two, M=two, D=gradient).A.toarray(), S + M)
    scipy.io.savemat(tmp_path / "one.mat", {"S": S})
    (tmp_path / "link").symlink_to(tmp_path / "one.mat")
    with pytest.raises(ValueError, match="both S and M"):
        files_problem(S=tmp_path / "one.mat", M=tmp_path / "link", D=gradient)
    with pytest.raises(ValueError, match="no object 'G'"):
        read_matrix(f"{gradient}:G")


def test_a_matrix_and_its_vector_need_no_choice(inputs, tmp_path, gradient):
    vector = np.array([1211214, 2], ">i4").tobytes() + np.array([1.5, 2.5], ">f8").tobytes()
    path = tmp_path / "system"
    path.write_bytes((inputs / "two_matrices.petsc").read_bytes()[:72] + vector)
    problem = files_problem(A=path, b=path, D=gradient)
    assert_array_equal(problem.A.toarray(), S)
    assert_array_equal(problem.b, [1.5, 2.5])


def test_two_lists_of_entries_in_one_file(tmp_path):
    (tmp_path / "a").write_text("# S\n1 1 2\n2 2 3\n# M\n1 1 7\n2 2 7\n")
    with pytest.warns(UserWarning, match="line 5: the entries start over"):
        read_matrix(f"{tmp_path}/a")
    elements = [(i, j) for first in (1, 2) for i in (first, first + 1) for j in (first, first + 1)]
    (tmp_path / "a").write_text("".join(f"{i} {j} 0.5\n" for i, j in elements))
    assert_array_equal(read_matrix(f"{tmp_path}/a").diagonal(), [0.5, 1, 0.5])


OCTAVE = {
    "sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 3\n1 2 5": [[0, 5, 0], [0, 0, 0]],
    "sparse complex matrix\n# nnz: 1\n# rows: 1\n# columns: 1\n1 1 (1,-2.5)": [[1 - 2.5j]],
    "matrix\n# rows: 3\n# columns: 3\n 1 1 2\n 2 2 3\n 3 3 4": [[1, 1, 2], [2, 2, 3], [3, 3, 4]],
    "matrix\n# rows: 2\n# columns: 3\n 1 1 2\n 2 2 3": [[2, 0], [0, 3]],
    "complex matrix\n# rows: 1\n# columns: 2\n (1,2) (3,4)": [[1 + 2j, 3 + 4j]],
    "diagonal matrix\n# rows: 2\n# columns: 2\n7\n8": [[7, 0], [0, 8]],
    "int32 matrix\n# ndims: 2\n 2 2\n 1\n 2\n 3\n 4": [[1, 3], [2, 4]],
}


@pytest.mark.parametrize("body", OCTAVE)
def test_octave_types(tmp_path, body):
    text = "# Created by Octave 9.2.0\n# name: s\n# type: string\n# elements: 1\n# length: 1\n7\n"
    (tmp_path / "a").write_text(f"{text}\n\n# name: K\n# type: {body}\n\n")
    assert_array_equal(read_matrix(f"{tmp_path}/a:K").toarray(), OCTAVE[body])
    with pytest.raises(ValueError, match="type 'string'"):
        read_matrix(f"{tmp_path}/a:s")


def test_octave_variables(inputs):
    assert_array_equal(read_matrix(f"{inputs}/two_variables.txt:M").toarray(), M)
    with pytest.raises(ValueError, match="holds A, M. Name a variable"):
        read_matrix(f"{inputs}/two_variables.txt")


def test_vectors_of_mfem(inputs, tmp_path):
    for name in ("mfem_vector", "mfem_vector.0"):
        assert read_array(f"{inputs}/{name}").ravel().tolist() == [1.5, 2.5, 3.5]
    for rank in range(12):
        (tmp_path / f"b.{rank}").write_text(f"1\n{rank}.5\n")
        (tmp_path / f"b.INFO.{rank}").write_text(f"12\n{rank}\n{rank + 1}\n")
    for name in ("b", "b.0", "b.7"):
        assert_array_equal(read_array(f"{tmp_path}/{name}").ravel(), np.arange(12) + 0.5)
    assert len(files_of(f"{tmp_path}/b")) == 12
    for rank in (11, 4):
        (tmp_path / f"b.{rank}").unlink()
        with pytest.raises(ValueError, match="A rank's file is missing"):
            read_array(f"{tmp_path}/b")


def test_a_workbook_is_refused_with_the_cure(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(ValueError, match="Save the sheet as CSV"):
        read_matrix(f"{tmp_path}/a.xlsx")
