import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import compatible, noise

from hcurl_emin import emin_solver
from hcurl_emin._kernels import relaxation, waiting
from hcurl_emin._parallel import by_colours, over_rows, using_threads
from hcurl_emin._parallel.threads import _side_by_side
from hcurl_emin.problems.model import model_problem
from hcurl_emin.sparse.symmetric import Symmetric


def test_tasks_run_at_once_and_keep_their_order():
    meeting = threading.Barrier(3, timeout=60)

    def task(number):
        meeting.wait()
        return number

    with using_threads(3):
        for _ in range(2):
            assert _side_by_side([partial(task, number) for number in range(3)]) == [0, 1, 2]
            time.sleep(0.2)  # the workers fall asleep


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_reaches_the_caller_after_all_tasks_end(failing):
    ended = []

    def task(number):
        if number == failing:
            raise KeyError(number)
        time.sleep(0.05)
        ended.append(number)

    with using_threads(2):
        with pytest.raises(KeyError):
            _side_by_side([partial(task, 0), partial(task, 1)])
        assert ended == [1 - failing]
        assert _side_by_side([int, str]) == [0, ""]


@pytest.mark.parametrize("count", [1, 2, 8])
@pytest.mark.parametrize("work", [0, 10**5, 10**9])
@pytest.mark.parametrize("rows", [1, 3, 1000])
def test_blocks_cover_the_rows_and_none_is_empty(rows, work, count):
    with using_threads(count):
        ranges = over_rows(range, rows, work)
    assert all(ranges)
    assert [row for piece in ranges for row in piece] == list(range(rows))


@pytest.mark.parametrize("failing", [0, 1])
def test_nobody_waits_for_a_thread_that_failed(failing):
    A, x = Symmetric.of(model_problem(mesh="tri", n=3).A), noise(16)

    def kernel(group, blocks):
        if group[0] == failing:
            raise KeyError(failing)
        relaxation.multiply(group, blocks, A.upper, A.diagonal, x, x.copy())

    with using_threads(2), pytest.raises(KeyError):
        by_colours(kernel, np.array([[(0, 16), (0, 0)]]))


def test_waits_end_though_nobody_answers():
    counts = np.array([2, 1])
    waiting.until_finished(counts)
    assert list(counts) == [2, 1]
    waiting.until_posted(counts)
    assert list(counts) == [2, 2]


def test_several_callers_share_one_hierarchy():
    problem = model_problem(mesh="tet", n=16)
    ml = emin_solver(problem.A, problem.D, threads=2)
    sides = [compatible(problem.A, seed) for seed in range(6)]
    with ThreadPoolExecutor(3) as pool:
        assert_array_equal(list(pool.map(ml.solve, sides)), [ml.solve(b) for b in sides])


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forked_child_has_workers_of_its_own_and_both_exit():
    code = """
import os
from hcurl_emin._parallel.threads import _side_by_side, using_threads
with using_threads(2):
    _side_by_side([int, int])
    if os.fork():
        os.wait()
    print(_side_by_side([os.getpid] * 2) == [os.getpid()] * 2)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=100)
    assert (done.returncode, done.stdout.split()) == (0, ["True", "True"])
