import numpy as np
import pytest
import skfem
from skfem.helpers import curl, dot
from support import noise

from hcurl_emin import ConvergenceWarning
from hcurl_emin.adapters.skfem import solver_emin

BASES = {
    "ElementTetN0": lambda: skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 7)] * 3),
    "ElementTriN1": lambda: skfem.MeshTri.init_circle(4),
    "ElementQuadN1": lambda: skfem.MeshQuad().refined(5),
    "ElementTriN2": lambda: skfem.MeshTri.init_circle(4),
    "ElementTriN3": lambda: skfem.MeshTri().refined(4),
}


def system(element, factor=1.0):
    basis = skfem.Basis(BASES[element](), getattr(skfem, element)())

    def eddy_current(u, v, w):
        stiffness = dot(curl(u), curl(v)) if basis.mesh.dim() == 3 else curl(u) * curl(v)
        return stiffness + factor * np.where(w.x[0] > 0.5, 1e4, 0.1) * dot(u, v)

    A = skfem.BilinearForm(eddy_current, dtype=type(factor)).assemble(basis)
    return basis, A, skfem.LinearForm(lambda v, w: w.x[1] * v[0]).assemble(basis)


def check(arguments, solver):
    history = []
    x, direct = skfem.solve(*arguments, solver=solver, residuals=history), skfem.solve(*arguments)
    assert np.linalg.norm(x - direct) < 1e-5 * np.linalg.norm(direct)
    assert 2 < len(history) <= 30


@pytest.mark.parametrize("element", BASES)
@pytest.mark.parametrize("boundary", ["natural", "condense", "enforce"])
def test_elements(element, boundary):
    basis, A, b = system(element)
    if boundary != "natural":
        impose = getattr(skfem, boundary)
        arguments = impose(A, b, x=1e-3 * noise(basis.N), D=basis.get_dofs())
    check((A, b) if boundary == "natural" else arguments, solver_emin(basis, rtol=1e-10))


def test_a_part_of_the_boundary_and_complex_values():
    basis, A, b = system("ElementTetN0", 1j)
    left, x = basis.get_dofs(lambda x: x[0] == 0), np.zeros(basis.N, complex)
    check(skfem.condense(A, b, x=x, D=left), solver_emin(basis, D=left))
    kept = basis.complement_dofs(left)[::-1]
    check(skfem.condense(A, b, x=x, I=kept), solver_emin(basis, I=kept, omega=0.4))
    with pytest.raises(ValueError, match="the same D= or I="):
        skfem.solve(*skfem.condense(A, b, D=left), solver=solver_emin(basis))


def test_a_miss_warns():
    basis, A, b = system("ElementTetN0")
    with pytest.warns(ConvergenceWarning):
        skfem.solve(A, b, solver=solver_emin(basis, maxiter=1))


def test_other_elements_are_refused():
    with pytest.raises(ValueError, match="Nédélec element.*ElementTetP1"):
        solver_emin(skfem.Basis(skfem.MeshTet(), skfem.ElementTetP1()))
