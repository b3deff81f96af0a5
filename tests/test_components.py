import pickle
import warnings
from dataclasses import FrozenInstanceError, fields
from typing import get_args

import pytest
from dense import MAIN_CASES, hierarchy, tiny
from numpy.testing import assert_allclose, assert_array_equal
from own_components import OWN, Descent, HiptmairJacobi, TextbookV
from support import commuting_error, compatible, iterations

from hcurl_emin import components as ours
from hcurl_emin import emin_solver
from hcurl_emin.validation import SettingError

NAMES = [(kind, name) for kind, names in ours.SHORTHANDS.items() for name in names]
# The iterations that were measured on each of MAIN_CASES, plus one.
MOST_ITERATIONS = {
    ("coarsening", "sparse_aggregation"): [10, 12, 8, 12, 10, 15],
    ("coarsening", "smoothed_aggregation"): [9, 12, 7, 12, 9, 15],
    ("coarsening", "ruge_stuben"): [7, 9, 6, 12, 6, 14],
    ("start", "whitney"): [9, 12, 7, 12, 9, 15],
    ("start", "least_norm"): [9, 12, 7, 12, 9, 15],
    ("start", "ones"): [13, 17, 13, 19, 10, 23],
    ("minimizer", "jacobi"): [9, 12, 7, 12, 9, 15],
    ("minimizer", "cg"): [9, 12, 7, 12, 9, 14],
    ("smoother", "split"): [10, 14, 8, 14, 12, 18],
    ("smoother", "symmetric"): [9, 12, 7, 12, 9, 15],
    ("smoother", "chebyshev"): [9, 16, 8, 16, 11, 20],
    ("smoother", "patches"): [10, 16, 9, 16, 9, 18],
    ("coarse_solver", "direct"): [9, 12, 7, 12, 9, 15],
    ("coarse_solver", "smoothing"): [9, 12, 7, 12, 9, 15],
    ("cycle", "V"): [9, 12, 7, 12, 9, 15],
    ("cycle", "W"): [8, 12, 7, 12, 9, 15],
    ("cycle", "cheap_W"): [8, 12, 7, 12, 9, 15],
    ("cycle", "F"): [8, 12, 7, 12, 9, 15],
    ("krylov", "cg"): [9, 12, 7, 12, 9, 15],
    ("krylov", "gmres"): [8, 12, 7, 12, 9, 13],
    ("coarsening", "own"): [10, 12, 7, 12, 11, 15],
    ("start", "own"): [9, 12, 7, 12, 9, 15],
    ("minimizer", "own"): [9, 12, 7, 12, 9, 15],
    ("smoother", "own"): [16, 28, 15, 28, 17, 32],
    ("coarse_solver", "own"): [9, 12, 7, 12, 9, 15],
    ("cycle", "own"): [9, 12, 7, 12, 9, 15],
    ("krylov", "own"): [9, 12, 7, 12, 9, 15],
}


def default(case="natural", **settings):
    return emin_solver(tiny(case).A, tiny(case).D, max_coarse=60, **settings)


def assert_same_solver(one, other):
    b = compatible(one.A)
    assert one.components == other.components
    assert_array_equal(one.solve(b), other.solve(b))


@pytest.mark.parametrize(("kind", "name"), [*NAMES, *((kind, "own") for kind in OWN)])
def test_each_component_converges_and_can_be_pickled(kind, name):
    counts = []
    for case in MAIN_CASES:
        ml = hierarchy(case, 20, **{kind: OWN[kind] if name == "own" else name})
        assert len(ml.levels) >= 3
        assert commuting_error(ml) < 1e-12
        counts.append(iterations(ml, ml.A))
    assert_same_solver(pickle.loads(pickle.dumps(ml)), ml)
    assert all(map(int.__le__, counts, MOST_ITERATIONS[kind, name])), counts


@pytest.mark.parametrize(
    ("case", "most"), list(zip(MAIN_CASES, [14, 21, 14, 21, 15, 27], strict=True))
)
def test_own_components_of_all_kinds_together(case, most):
    ml = hierarchy(case, ordering="breadth_first", **OWN)
    assert ml.components == OWN
    assert iterations(ml, ml.A) <= most
    assert_same_solver(pickle.loads(pickle.dumps(ml)), ml)
    assert iterations(ml.update(2 * ml.A, "patterns"), 2 * ml.A) <= most


@pytest.mark.parametrize("kind", ["start", "minimizer", "coarse_solver", "cycle", "krylov"])
@pytest.mark.parametrize("case", ["dirichlet", "complex in air"])
def test_an_own_twin_of_the_papers_component_gives_its_residuals(case, kind):
    own, paper = hierarchy(case, 20, **{kind: OWN[kind]}), hierarchy(case, 20)
    b = compatible(own.A)
    assert_allclose(own.run(b, rtol=1e-6).residuals, paper.run(b, rtol=1e-6).residuals, rtol=1e-4)


@pytest.mark.parametrize(("kind", "name"), NAMES)
def test_a_string_stands_for_its_frozen_dataclass(kind, name):
    component = ours.SHORTHANDS[kind][name]()
    assert_same_solver(default(**{kind: name}), default(**{kind: component}))
    for field in fields(component):
        with pytest.raises(FrozenInstanceError):
            setattr(component, field.name, 1)
        for bad in -1, "two", None, float("nan"):
            with pytest.raises(SettingError, match=field.name):
                type(component)(**{field.name: bad})


def test_the_annotations_list_the_strings():
    for kind, names in ours.SHORTHANDS.items():
        assert get_args(getattr(ours, kind.title().replace("_", "") + "Name")) == tuple(names)


@pytest.mark.parametrize(
    ("keyword", "value", "name"),
    [
        ("drop_tol", 0.15, "smoothed_aggregation"),
        ("truncation", 0.45, "sparse_aggregation"),
        ("omega", 0.2, "jacobi"),
        ("iterations", 3, "cg"),
        ("sweeps", 3, "patches"),
        ("overcorrection", 1.4, "F"),
    ],
)
def test_a_flat_keyword_sets_the_field_of_its_name(keyword, value, name):
    kind = ours.FLAT_KEYWORDS[keyword]
    build = ours.SHORTHANDS[kind][name]
    expected = default(**{kind: build(**{keyword: value})})
    assert_same_solver(default(**{kind: name, keyword: value}), expected)
    assert_same_solver(default(**{kind: build(), keyword: value}), expected)
    b = compatible(expected.A)
    assert (default(**{kind: name}).solve(b) != expected.solve(b)).any()


def test_an_object_keeps_its_fields_unless_a_keyword_is_given():
    assert hierarchy("natural", cycle="W").components["cycle"] == ours.WCycle(1.0)
    assert hierarchy("natural", cycle=ours.WCycle(1.3)).components["cycle"] == ours.WCycle(1.3)
    assert default("dirichlet", smoother=HiptmairJacobi(4)).components["smoother"].sweeps == 4
    assert default(minimizer=Descent(0.1), omega=0.5).components["minimizer"] == Descent(0.5)


def test_a_keyword_without_effect_warns_unless_it_has_its_default():
    with pytest.warns(UserWarning, match="sweeps=4 has no effect on smoother='chebyshev'.*degree"):
        default(smoother="chebyshev", sweeps=4)
    with warnings.catch_warnings(action="error"):
        default(smoother="chebyshev", sweeps=ours.SplitHiptmair.sweeps)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"smoother": "jacobi"}, "smoother='jacobi' is not known. Choose from: split"),
        ({"smoother": HiptmairJacobi}, r"pass HiptmairJacobi\(\)"),
        ({"smoother": lambda x, b, reverse: None}, "has no method `setup`"),
        ({"smoother": ("chebyshev", {"degree": 2})}, "has no method `setup`"),
        ({"coarsening": None}, "has no method `coarsen`"),
        ({"krylov": ours.VCycle()}, "has no method `iterate`"),
        ({"smoother": ours.VCycle()}, "is a cycle, so pass it as cycle="),
        ({"coarse_solver": ours.Chebyshev()}, "is a smoother, so pass it as smoother="),
        ({"smoother": ours.DirectSolve()}, "is a coarse solver, so pass it as coarse_solver="),
        ({"smoother": ours.Chebyshev(), "sweeps": 2}, "sweeps is set, but the smoother Chebyshev"),
        ({"cycle": TextbookV(), "overcorrection": 1.2}, "TextbookV.* has no field"),
    ],
    ids=lambda value: "" if isinstance(value, dict) else value,
)
def test_a_wrong_choice_is_explained(settings, message):
    with pytest.raises(SettingError, match=message):
        default(**settings)
