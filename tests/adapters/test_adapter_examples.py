import runpy
import sys

import pytest
from support import ROOT

import hcurl_emin


@pytest.mark.parametrize(("name", "bound"), [("simpeg", 0.3), ("ngsolve", 0.01), ("skfem", 1e-6)])
def test_examples_agree_with_what_is_known(name, bound):
    assert runpy.run_path(ROOT / f"examples/{name}_adapter.py")["error"] < bound


@pytest.mark.parametrize(
    ("name", "library", "cure"),
    [
        ("simpeg", "pymatsolver.solvers", r"hcurl-emin\[simpeg\]"),
        ("ngsolve", "ngsolve", r"hcurl-emin\[ngsolve\]"),
        ("skfem", "skfem", r"hcurl-emin\[scikit-fem\]"),
        ("dolfinx", "basix", "conda-forge fenics-dolfinx"),
    ],
)
def test_a_missing_library_is_named(name, library, cure, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, f"hcurl_emin.adapters.{name}", raising=False)
    monkeypatch.delitem(vars(hcurl_emin.adapters), name, raising=False)
    with pytest.raises(ImportError, match=cure):
        getattr(hcurl_emin.adapters, name)
