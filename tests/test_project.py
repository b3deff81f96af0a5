"""The examples, the notebooks, the packaging and the layout."""

import ast
import runpy
import shutil
import subprocess
import sys
import tomllib
import zipfile

import nbclient
import nbformat
import pytest
import yaml
from support import ROOT


@pytest.mark.parametrize("name", ["with_scikit_fem", "with_ngsolve"])
def test_examples_agree_with_direct_solvers(name):
    assert runpy.run_path(ROOT / f"examples/{name}.py")["difference"] < 1e-6


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_notebooks_have_outputs_and_run(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert all(cell.outputs for cell in notebook.cells if cell.cell_type == "code")
    shutil.copytree(
        ROOT / "results", tmp_path / "results", ignore=shutil.ignore_patterns("*.json", ".*")
    )
    (tmp_path / "notebooks").mkdir()
    nbclient.execute(notebook, cwd=tmp_path / "notebooks", timeout=300)


def test_the_tutorial_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in (ROOT / "docs/tutorial.md").read_text().split("```python")[1:]:
        exec(block.split("```")[0], names)
    ratios = names["tables"].compare(names["runs"], "iterations", baseline=0)["ratio"]
    assert ratios[1] < 0.9
    assert (tmp_path / "iterations.pdf").exists()


def test_the_conda_environment_is_in_step():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = {*project["dependencies"], *project["optional-dependencies"]["lab"]}
    assert {*conda, *pip["pip"]} == wanted | {"pip", "-e .", f"python{project['requires-python']}"}


def test_the_wheel_runs_from_another_folder(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path)
    code = "import hcurl_emin.lab.cli as cli; print(cli.CONFIGS); cli.main()"
    arguments = "mesh=tri", "n=28", "rtol=paper"
    output = subprocess.check_output(
        [sys.executable, "-c", code, *arguments], cwd=tmp_path, text=True
    )
    assert str(tmp_path / "hcurl_emin/configs") in output
    assert "Compiling" in output
    assert len(list((tmp_path / "results").glob("*.json"))) == 1


def test_imports_run_one_way():
    layers = ["_kernels", "_parallel", "sparse", "level", "protocols", "coarsening", "transfer"]
    layers += ["contracts", "relaxation", "system", "multigrid", "components", "spaces", "peers"]
    layers += ["solvers", "fem", "files", "problems", "analysis", "petsc", "adapters", "lab"]
    for rank, layer in enumerate(layers):
        place = ROOT / "hcurl_emin" / layer
        for path in [*place.rglob("*.py"), *place.parent.glob(f"{layer}.py")]:
            modules = [
                n.module for n in ast.parse(path.read_text()).body if isinstance(n, ast.ImportFrom)
            ]
            used = {module.split(".")[1] for module in modules if module.startswith("hcurl_emin.")}
            assert not used & set(layers[rank + 1 :]), path
