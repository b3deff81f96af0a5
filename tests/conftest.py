from pathlib import Path

import pytest
from support import long_band, ragged_band

from hcurl_emin._parallel import threads
from hcurl_emin.problems.model import model_problem


@pytest.fixture(scope="session")
def triangles():
    """Small enough for dense twins."""
    return model_problem(mesh="tri", n=8, distortion=0.2)


@pytest.fixture(params=["in row blocks", "in thin row blocks", "in one block"])
def matrix(request, triangles):
    if request.param == "in thin row blocks":
        return long_band(900)
    return triangles.A if request.param == "in row blocks" else ragged_band(150)


@pytest.fixture(params=[1, 3], ids=["one thread", "three threads"])
def one_and_three_threads(request, monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    with threads.using_threads(request.param):
        yield


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("../shared/data, with other projects' matrices and meshes, is absent")
    return folder
