"""The mistakes of a newcomer, each of which must be laid at the door of the right component."""

import numpy as np
import pytest
from dense import hierarchy
from own_components import OWN
from scipy.sparse import csr_array, eye_array, hstack
from support import compatible, iterations

from hcurl_emin import ComponentError, components

METHODS = {"coarsening": "coarsen", "start": "start", "minimizer": "minimize", "krylov": "iterate"}


def mine(kind, function):
    """A component called Mine, whose one method is the function."""
    return type("Mine", (), {METHODS.get(kind, "setup"): staticmethod(function)})()


def nodal(level):
    return OWN["coarsening"].coarsen(level)


def relaxing(relax):
    return lambda level: lambda x, b, reverse: relax(level.A, x, b)


def rebinds(A, x, b):
    x = x + 0.3 * (b - A @ x) / A.diagonal()


def overwrites_b(A, x, b):
    b -= A @ x
    x += 0.3 * b / A.diagonal()


def cycling(cycle):
    return lambda levels, relax, coarse_solve: lambda b: cycle(relax, coarse_solve, b)


def rebinding_iteration(multiply, precondition, x, r):
    while True:
        z = precondition(r)
        x, r = x + z, r - multiply(z)
        yield np.linalg.norm(r)


def off_the_pattern(level, P, constraint):
    """A loop of coarse edges, added to the first row, commutes."""
    G = constraint.D_coarse.toarray()
    loop = np.ones(len(G)) - G @ np.linalg.lstsq(G, np.ones(len(G)))[0]
    return P + csr_array(np.outer(np.arange(P.shape[0]) == 0, loop))


BREACHES = {
    "coarsening": [
        ("must return P_nodal as a sparse matrix, not NoneType", lambda level: None),
        (r"P_nodal has shape \(\d+, 100\)", lambda level: nodal(level).T),
        (r"P_nodal has shape \(100,\)", lambda level: np.arange(100) // 9),
        (r"P_nodal has shape \(261,", lambda level: level.D @ nodal(level)),
        ("sums to 0.9.*Scale each row", lambda level: 0.9 * nodal(level)),
        ("NaN", lambda level: np.nan * nodal(level)),
        ("must be real", lambda level: (1 + 0j) * nodal(level)),
        ("are empty", lambda level: hstack([nodal(level), csr_array((100, 1))])),
        ("nothing gets coarser", lambda level: eye_array(100)),
        ("100 whole numbers", lambda level: (nodal(level), np.zeros(100))),
        ("100 whole numbers", lambda level: (nodal(level), np.arange(5))),
        ("must have a weight", lambda level: (nodal(level), nodal(level).argmax(axis=1) + 50)),
        ("must have a weight", lambda level: (nodal(level), np.full(100, -1))),
        ("AttributeError.*'G'", lambda level: level.G),
    ],
    "start": [
        ("does not commute.*constraint.enforce", lambda level, c: c.pattern),
        ("P has shape", lambda level, c: c.P_nodal),
        ("The matrix has shape", lambda level, c: c.enforce(c.pattern.T)),
        ("NaN", lambda level, c: c.enforce(np.nan * c.pattern)),
        ("TypeError.*positional", lambda level: None),
    ],
    "minimizer": [
        ("not NoneType", lambda level, P, c: None),
        ("does not commute.*constraint.project", lambda level, P, c: P - 1e-5 * level.energy @ P),
        ("does not commute", lambda level, P, c: P - 1e-3 * c.enforce(level.energy @ P)),
        ("outside constraint.pattern", off_the_pattern),
        ("P has shape", lambda level, P, c: P.T),
        ("NaN", lambda level, P, c: P * np.inf),
        ("energies must be a list", lambda level, P, c: (P, 1.0)),
    ],
    "smoother": [
        ("setup must return a function, not NoneType", lambda level: None),
        ("returned a value.*in place", relaxing(lambda A, x, b: x + b / A.diagonal())),
        ("left x as it was.*in place", relaxing(rebinds)),
        ("changed b", relaxing(overwrites_b)),
        ("NaN", relaxing(lambda A, x, b: x.fill(np.nan))),
        ("TypeError.*positional", lambda level: lambda x, b: None),
        ("ValueError", lambda level: lambda x, b, reverse: level.D @ x),
    ],
    "coarse_solver": [
        ("setup must return a function, not ndarray", lambda level: level.A.toarray()),
        ("NumPy array, not tuple", lambda level: lambda b: np.linalg.lstsq(level.A.toarray(), b)),
        (r"shape \(\d+, 1\)", lambda level: lambda b: b[:, None]),
        ("NaN", lambda level: lambda b: np.nan * b),
        ("x is complex", lambda level: lambda b: 1j * b),
    ],
    "cycle": [
        ("not NoneType", cycling(lambda relax, solve, b: relax[0](np.zeros_like(b), b, False))),
        (r"coarse_solve takes vectors.*\(261,\)", cycling(lambda relax, solve, b: solve(b))),
        (r"relax\[0\] takes vectors", cycling(lambda relax, _, b: relax[0](b[:9], b, False))),
        ("zeros_like", cycling(lambda relax, _, b: relax[0](np.zeros(261, int), b, False))),
        ("IndexError", cycling(lambda relax, solve, b: relax[9](b, b, False))),
        ("NaN", cycling(lambda relax, solve, b: np.nan * b)),
        ("TypeError.*positional", lambda level: None),
    ],
    "krylov": [
        ("must yield.*returned ndarray", lambda multiply, precondition, x, r: precondition(r)),
        ("must yield.*returned NoneType", lambda multiply, precondition, x, r: None),
        ("must yield the norm of the residual, not array", lambda A, M, x, r: iter([r])),
        ("must yield the norm of the residual, not nan", lambda A, M, x, r: iter([np.nan])),
        ("must yield the norm of the residual, not -1", lambda A, M, x, r: iter([-1.0])),
        ("x is still zero.*in place", rebinding_iteration),
        ("multiply takes vectors", lambda multiply, M, x, r: multiply(r[:, None])),
        ("precondition takes vectors", lambda A, precondition, x, r: precondition(r[1:])),
    ],
}
EACH = [(kind, *breach) for kind, breaches in BREACHES.items() for breach in breaches]


@pytest.mark.parametrize(
    ("kind", "message", "function"), EACH, ids=[f"{k} {m}" for k, m, _ in EACH]
)
def test_a_breach_names_the_component(kind, message, function):
    who = f"^The {kind.replace('_', ' ')} [\\w.]*Mine failed"
    with pytest.raises(ComponentError, match=f"{who}.*{message}"):
        ml = hierarchy("natural", **{kind: mine(kind, function)})
        ml.solve(compatible(ml.A))


def test_the_innermost_component_and_its_level_are_named_and_its_error_is_kept():
    def setup(level):
        return OWN["smoother"].setup(level) if level.depth == 0 else lambda *_: 1 / 0

    ml = hierarchy("natural", 20, **OWN | {"smoother": mine("smoother", setup)})
    with pytest.raises(ComponentError, match=r"^The smoother \S+ failed on level 1") as caught:
        ml.solve(compatible(ml.A))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_an_error_of_the_callback_is_not_blamed_on_the_krylov_method():
    ml = hierarchy("natural", krylov=OWN["krylov"])
    with pytest.raises(ZeroDivisionError):
        ml.solve(compatible(ml.A), callback=lambda x: 1 / 0)


def test_a_real_x_in_a_complex_cycle():
    cycle = cycling(lambda relax, solve, b: relax[0](np.zeros(len(b)), b, False))
    ml = hierarchy("complex", cycle=mine("cycle", cycle))
    with pytest.raises(ComponentError, match="Mine failed.*complex128, as from np.zeros_like"):
        ml.solve(compatible(ml.A))


@pytest.mark.parametrize("case", ["natural", "complex", "conductor in air"])
def test_a_smoother_that_diverges_is_named_by_the_failed_solve(case):
    def too_far(A, x, b):
        x += 1.5 * (b - A @ x) / A.diagonal()

    ml = hierarchy(case, smoother=mine("smoother", relaxing(too_far)))
    assert "Mine" in ml.run(compatible(ml.A), maxiter=20).message


def returning_x(level):
    relax = OWN["smoother"].setup(level)
    return lambda x, b, reverse: relax(x, b, reverse) or x


def overwriting_solve(level):
    inverse = np.linalg.inv(level.A.toarray())
    return lambda b: np.copyto(b, inverse @ b) or b


def in_place_descent(level, P, constraint):
    P.data[:] = constraint.enforce(OWN["minimizer"].minimize(level, P, constraint)).data
    return P


@pytest.mark.parametrize(
    ("kind", "function"),
    [
        ("coarsening", lambda level: nodal(level).toarray()),
        ("coarsening", lambda level: nodal(level).tolil()),
        ("coarsening", lambda level: (nodal(level), list(nodal(level).argmax(axis=1)))),
        ("coarsening", lambda level: (nodal(level), None)),
        ("start", lambda level, c: c.enforce(np.zeros(c.pattern.shape)).tocoo()),
        ("minimizer", in_place_descent),
        ("smoother", returning_x),
        ("coarse_solver", overwriting_solve),
    ],
)
def test_harmless_liberties_change_nothing(kind, function):
    free, strict = (hierarchy("natural", **{kind: c}) for c in (mine(kind, function), OWN[kind]))
    assert abs(iterations(free, free.A) - iterations(strict, strict.A)) <= (kind == "coarsening")


def test_a_subclass_of_ours_is_held_to_the_contract():
    class Mine(components.Whitney):
        def start(self, level, constraint):
            return 2 * super().start(level, constraint)

    with pytest.raises(ComponentError, match="Mine failed on level 0: P does not commute"):
        hierarchy("natural", start=Mine())
