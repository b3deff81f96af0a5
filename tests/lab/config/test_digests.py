"""Which edits make a stored row stale."""

import os
import sys
from importlib import invalidate_caches

import pytest
from commands import counted_runs, users_folder

from hcurl_emin import sweep
from hcurl_emin.lab.config import digests
from hcurl_emin.lab.config.resources import PACKAGE

SOURCE = """
from dataclasses import dataclass
from hcurl_emin.components import Chebyshev

DEGREES = [1, 2]

def degree(level):
    return DEGREES[0] + 0

@dataclass(frozen=True)
class Mine:
    def setup(self, level):
        return Chebyshev(degree(level) * 1).setup(level)
"""
EDITS = [("* 1", "* 2"), ("+ 0", "+ 1"), ("[1, 2]", "[2, 2]")]


def runs_needed(smoother, folder):
    with counted_runs() as jobs:
        assert sweep({"solver.smoother": smoother}, n=3, results_dir=folder)["status"][0] != "error"
    return len(jobs)


@pytest.mark.parametrize("edit", EDITS)
def test_editing_a_class_of_a_notebook(edit, tmp_path):
    def defined(source):
        exec(source, names := {"__name__": "__main__"})
        return names["Mine"]()

    sources = SOURCE, f"\n\n{SOURCE}\ndef plot(): pass", SOURCE.replace(*edit)
    assert [runs_needed(defined(source), tmp_path) for source in sources] == [1, 0, 1]


def test_editing_a_module_or_one_that_it_imports(tmp_path, monkeypatch):
    def restart():
        for name in ("mine", "parts"):
            sys.modules.pop(name, None)
        invalidate_caches()

    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "parts.py").write_text(SOURCE)
    (tmp_path / "mine.py").write_text("import parts\nclass Mine(parts.Mine): pass")
    with users_folder(tmp_path):
        assert runs_needed("mine.Mine", "rows") == 1
        restart()
        assert runs_needed("mine.Mine", "rows") == 0
        for edit in EDITS:
            (tmp_path / "parts.py").write_text(SOURCE.replace(*edit))
            restart()
            assert runs_needed("mine.Mine", "rows") == 1

        # A row from code that was loaded before an edit must not pass for one of the new code.
        (tmp_path / "parts.py").write_text(SOURCE.replace("* 1", "* 3"))
        runs_needed("mine.Mine", "rows")
        restart()
        assert runs_needed("mine.Mine", "rows") == 1


@pytest.mark.parametrize(
    ("place", "is_stale"),
    [(f"lab/{name}", False) for name in ("plots", "tables", "dashboard", "pictures")]
    + [(name, True) for name in ("lab/run", "transfer", "problems", "level")],
)
def test_editing_the_package(place, is_stale, monkeypatch):
    before, file_digest = digests.package_digest.__wrapped__(), digests.file_digest
    edited = [
        path for path in PACKAGE.rglob("*.py") if os.path.relpath(path, PACKAGE).startswith(place)
    ]
    assert edited
    monkeypatch.setattr(digests, "file_digest", lambda p: "" if p in edited else file_digest(p))
    assert (digests.package_digest.__wrapped__() != before) == is_stale
