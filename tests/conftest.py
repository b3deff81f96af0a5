from pathlib import Path

import pytest

from hcurl_emin._parallel import threads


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
