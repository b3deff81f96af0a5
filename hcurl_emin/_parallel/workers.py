"""Threads that wait for their next task without falling asleep at once.

Waking a thread takes longer than many of a cycle's kernels. So each side watches a counter for a
moment before it blocks on its queue. The queues alone make this correct.
"""

import atexit
import os
from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread
from typing import Any

import numpy as np

from hcurl_emin._kernels import waiting

Task = Callable[[], Any]
Outcome = tuple[Any, BaseException | None]


class Worker:
    def __init__(self) -> None:
        self._tasks: SimpleQueue[Task | None] = SimpleQueue()
        self._outcomes: SimpleQueue[Outcome] = SimpleQueue()
        self._counts = np.zeros(2, np.int64)
        self._thread = Thread(target=self._serve, name="hcurl_emin", daemon=True)
        self._thread.start()

    def finish(self) -> Outcome:
        """What the task returned, or raised. The worker is then free for any caller."""
        waiting.until_finished(self._counts)
        outcome = self._outcomes.get()
        _idle.append(self)
        return outcome

    def post(self, task: Task | None) -> None:
        self._tasks.put(task)
        self._counts[waiting.POSTED] += 1

    def close(self) -> None:
        self.post(None)
        self._thread.join()

    def _serve(self) -> None:
        while task := self._tasks.get():
            try:
                self._outcomes.put((task(), None))
            except BaseException as error:
                self._outcomes.put((None, error))
            del task  # with its arrays
            waiting.until_posted(self._counts)


_idle: list[Worker] = []


def started(task: Task) -> Worker:
    try:
        worker = _idle.pop()
    except IndexError:
        worker = Worker()
    worker.post(task)
    return worker


@atexit.register
def _close_all() -> None:
    while _idle:
        _idle.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
