import pickle
from functools import cache

import ngsolve as ng
import numpy as np
import pytest
from ngsolve.meshes import MakeStructured3DMesh
from support import compatible, iterations, noise

from hcurl_emin import emin_solver
from hcurl_emin.peers.ngsolve_matrices import to_scipy
from hcurl_emin.problems.higher_order import ngsolve_problem
from hcurl_emin.spaces.blocks import BlockSolves


@cache
def cut_cells(inside=1e3, outside=1e-2, order=2, flatness=1.0):
    """A sphere that the mesh does not follow."""
    mesh = MakeStructured3DMesh(False, 5, 5, 5, mapping=lambda x, y, z: (x, y, z / flatness))
    space = ng.HCurl(mesh, order=order, complex=isinstance(inside, complex))
    u, v = space.TnT()
    sigma = ng.IfPos(ng.Norm(ng.CF((ng.x - 0.5, ng.y - 0.5, ng.z - 0.5))) - 0.3, outside, inside)
    form = ng.BilinearForm((ng.curl(u) * ng.curl(v) + sigma * u * v) * ng.dx).Assemble()
    return to_scipy(form.mat), to_scipy(ng.HCurl(mesh, order=order).CreateGradient()[0])


@pytest.mark.parametrize(
    "case",
    [{}, {"order": 1}, {"inside": 1e3j, "outside": 1e-2j}, {"flatness": 30.0}],
    ids=["cut", "order 1", "complex", "flat"],
)
def test_blocks_cure_what_point_relaxation_cannot(case):
    A, G = cut_cells(**case)
    ml = emin_solver(A, G)
    assert ml.is_reinforced
    count = iterations(ml, A)
    assert count <= 20
    assert emin_solver(A, G, reinforce=False).run(compatible(A), maxiter=2 * count).info


def test_cut_cells_in_an_insulator():
    A, G = cut_cells(outside=0.0)
    assert iterations(emin_solver(A, G), A) <= 20


def test_a_mesh_that_follows_its_materials_needs_none():
    problem = ngsolve_problem(n=6)
    assert emin_solver(problem.A, problem.D)._blocks is None


def test_they_survive_pickling_and_update():
    A, G = cut_cells(order=1)
    ml = pickle.loads(pickle.dumps(emin_solver(A, G)))
    assert iterations(ml, A) <= 15
    assert iterations(ml.update(2 * A), 2 * A) <= 15


def test_against_a_dense_twin():
    A, G = cut_cells(order=1)
    level, blocks = (
        emin_solver(A, G, reinforce=False).levels[0],
        [np.arange(90), np.arange(60, 200)],
    )
    b, x, twin = noise(A.shape[0]), np.zeros(A.shape[0]), np.zeros(A.shape[0])
    BlockSolves(level, A, blocks)(x, b, reverse=True)
    for block in blocks[::-1]:
        twin[block] += np.linalg.solve(A[block][:, block].toarray(), (b - A @ twin)[block])
    assert np.linalg.norm(x - twin) < 1e-6 * np.linalg.norm(twin)
