from functools import cache

import ngsolve as ng
import numpy as np
import pytest
from ngsolve.meshes import MakeStructured2DMesh, MakeStructured3DMesh

from hcurl_emin import ConvergenceWarning
from hcurl_emin.adapters.ngsolve import EminPreconditioner
from hcurl_emin.problems.higher_order import hcurl_space


@cache
def cube():
    return hcurl_space(0, "second", "cube", 5, "dirichlet", False).mesh


def refined():
    mesh = ng.Mesh(ng.unit_cube.GenerateMesh(maxh=0.5))
    mesh.Refine()
    return mesh


def periodic(order, phases, **flags):
    mesh = MakeStructured3DMesh(False, 4, 4, 4, periodic_x=True, periodic_y=True)
    return ng.Periodic(ng.HCurl(mesh, order=order, dirichlet="top", **flags), phase=phases)


SPACES = {
    "lowest order": lambda: ng.HCurl(cube(), order=0, dirichlet="outer"),
    "order 2": lambda: ng.HCurl(cube(), order=2, dirichlet="outer"),
    "complex": lambda: ng.HCurl(cube(), order=1, dirichlet="outer", complex=True),
    "no gradients": lambda: ng.HCurl(cube(), order=2, nograds=True),
    "gradients in the core": lambda: ng.HCurl(cube(), order=2, gradientdomains=[0, 1]),
    "in one region": lambda: ng.HCurl(cube(), order=1, definedon="around", dirichlet="outer"),
    "compressed": lambda: ng.Compress(ng.HCurl(cube(), order=1, definedon="around")),
    "refined": lambda: ng.HCurl(refined(), order=1, dirichlet="left"),
    "hexahedra": lambda: ng.HCurl(MakeStructured3DMesh(True, 4, 4, 4), order=2, dirichlet="top"),
    "prisms": lambda: ng.HCurl(
        MakeStructured3DMesh(False, 3, 3, 3, prism=True), order=2, type1=True
    ),
    "triangles": lambda: ng.HCurl(MakeStructured2DMesh(False, 16, 16), order=3, nograds=True),
    "sector": lambda: hcurl_space(1, "second", "sector", 5, "dirichlet", False),
    "periodic": lambda: periodic(1, None),
    "two seams": lambda: periodic(0, [-1, -1], complex=True),
    "two kinds of seam": lambda: periodic(1, [1, -1]),
}


def assembled(space, sigma=None, **flags):
    u, v = space.TnT()
    sigma = sigma or ng.IfPos(ng.x - 0.5, 100, 0.01) * (1j if space.is_complex else 1)
    form = ng.BilinearForm(space, **flags)
    form += (ng.curl(u) * ng.curl(v) + sigma * u * v) * ng.dx
    return form.Assemble(), ng.LinearForm(ng.y * v[0] * ng.dx).Assemble().vec


def difference(x, y):
    return (x - y).Evaluate().Norm() / y.Norm()


def check_against_direct(form, rhs, pre):
    solver = ng.solvers.CGSolver(form.mat, pre, tol=1e-9, maxiter=40)
    direct = form.mat.Inverse(form.space.FreeDofs(form.condense), inverse="sparsecholesky")
    assert difference((solver * rhs).Evaluate(), (direct * rhs).Evaluate()) < 1e-6
    assert solver.iterations <= 25


@pytest.mark.parametrize("name", SPACES)
def test_spaces(name):
    form, rhs = assembled(SPACES[name]())
    check_against_direct(form, rhs, EminPreconditioner(form, max_coarse=100))


@pytest.mark.parametrize(
    "flags", [{"condense": True}, {"symmetric": True, "symmetric_storage": True}], ids=str
)
def test_forms(flags):
    form, rhs = assembled(ng.HCurl(cube(), order=3, dirichlet="outer"), **flags)
    check_against_direct(form, rhs, EminPreconditioner(form))


def test_other_solvers_of_ngsolve():
    form, rhs = assembled(SPACES["complex"]())
    pre = EminPreconditioner(form)
    direct = (form.mat.Inverse(form.space.FreeDofs(), "sparsecholesky") * rhs).Evaluate()
    compiled = ng.CGSolver(form.mat, pre, complex=True, precision=1e-10, printrates=False)
    for solver in compiled, ng.solvers.GMRESSolver(form.mat, pre, tol=1e-10):
        assert difference((solver * rhs).Evaluate(), direct) < 1e-6


def test_update_follows_the_form():
    space, sigma = SPACES["order 2"](), ng.Parameter(1e4)
    u, v = space.TnT()
    form = ng.BilinearForm(space)
    form += (ng.curl(u) * ng.curl(v) + sigma * u * v) * ng.dx
    pre = EminPreconditioner(form)  # which assembles it
    sigma.Set(0.01)
    form.Assemble()
    pre.Update()
    check_against_direct(form, assembled(space)[1], pre)


def test_solve_keeps_dirichlet_values_and_warns():
    space = SPACES["order 2"]()
    form, rhs = assembled(space)
    ours, theirs = ng.GridFunction(space), ng.GridFunction(space)
    for field in ours, theirs:
        field.Set((ng.y, ng.z, 1), ng.BND)
    theirs.vec.data += form.mat.Inverse(space.FreeDofs()) * (rhs - form.mat * theirs.vec)
    pre = EminPreconditioner(form)
    with pytest.warns(ConvergenceWarning, match="after 2 iterations"):
        pre.solve(rhs, ours.vec, maxiter=2)
    pre.solve(rhs, ours.vec, rtol=1e-11)
    assert difference(ours.vec, theirs.vec) < 1e-6
    assert np.any(ours.vec.FV().NumPy()[~np.fromiter(space.FreeDofs(), bool)])


@pytest.mark.parametrize("make", [ng.H1, ng.HDiv, ng.VectorH1, lambda m: ng.HCurl(m) * ng.H1(m)])
def test_other_spaces_are_refused(make):
    with pytest.raises(ValueError, match="one HCurl space"):
        EminPreconditioner(ng.BilinearForm(make(cube())))


def test_a_matrix_is_refused():
    with pytest.raises(ValueError, match="BilinearForm itself"):
        EminPreconditioner(assembled(SPACES["lowest order"]())[0].mat)
