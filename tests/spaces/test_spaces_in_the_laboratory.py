import numpy as np
import pytest
from scipy.io import mmwrite
from scipy.sparse import eye_array

import hcurl_emin
from hcurl_emin.problems.files import files_problem
from hcurl_emin.problems.higher_order import hcurl_space, ngsolve_problem
from hcurl_emin.problems.octree import octree_problem


def solved(folder, **settings):
    row = hcurl_emin.run(results_dir=str(folder), **settings)
    assert row["status"] == "converged"
    assert row["cg_iterations"] <= 15
    return row


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, problem = tmp_path_factory.mktemp("files"), ngsolve_problem(n=3, boundary="natural")
    mesh = hcurl_space(2, "second", "cube", 3, "natural", False).mesh
    P = eye_array(problem.A.shape[0], mesh.nedge)
    matrices = {"A": problem.A, "D": problem.D, "P": P, "lowest_D": (P.T @ problem.D)[:, : mesh.nv]}
    for name, matrix in matrices.items():
        mmwrite(folder / f"{name}.mtx", matrix)
    G = problem.D.tocoo()
    np.savetxt(folder / "G.txt", np.column_stack([G.row + 1, G.col + 1, G.data]), fmt="%g")
    assert G.row.max() < G.shape[0] - 1
    return folder


@pytest.mark.parametrize("gradient", ["D.mtx", "G.txt"])
def test_a_hierarchical_basis_from_files(files, gradient, tmp_path):
    paths = {"problem.A": str(files / "A.mtx"), "problem.D": str(files / gradient)}
    assert solved(tmp_path, problem="files", **paths)["decided.space_sweeps"] == 3


def test_lowest_order_from_files(files, tmp_path):
    paths = {f"problem.{name}": str(files / f"{name}.mtx") for name in ("A", "D", "P", "lowest_D")}
    solved(tmp_path, problem="files", **paths)
    with pytest.raises(ValueError, match="lowest_order must have a row for each of P's"):
        solved(tmp_path, problem="files", **paths | {"problem.lowest_D": str(files / "G.txt")})
    with pytest.raises(ValueError, match="go together"):
        files_problem(A=files / "A.mtx", D=files / "D.mtx", P=files / "P.mtx")


def test_order_and_refinement_are_keys(tmp_path):
    orders = [solved(tmp_path, problem="ngsolve", n=3, **{"problem.order": k}) for k in (0, 2)]
    octrees = [solved(tmp_path, problem="octree", n=n) for n in (16, 32)]
    for coarse, fine in orders, octrees:
        assert fine["edges"] > 5 * coarse["edges"]


def test_an_octree_needs_a_power_of_two():
    with pytest.raises(ValueError, match="power of two"):
        octree_problem(n=24)
