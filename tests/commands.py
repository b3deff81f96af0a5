"""The commands, run inside the test's own process, and the code blocks of a page."""

import re
import shlex
import sys
from contextlib import chdir, contextmanager
from importlib import import_module
from unittest.mock import patch

from hcurl_emin.lab.run import runner

MODULES = {
    "hcurl-emin": "hcurl_emin.lab.cli",
    "hcurl-emin-dashboard": "hcurl_emin.lab.dashboard.cli",
    "hcurl-emin-tune": "hcurl_emin.lab.tuning.cli",
}


def shell(line):
    """A command that fails raises SystemExit with its message."""
    words = shlex.split(line.replace("python run.py", "hcurl-emin").replace("\\\n", " "))
    with patch.object(sys, "argv", words), patch.dict("os.environ"), runner.keeping_problems():
        import_module(MODULES[words[0]]).main()


def blocks(text, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```", text, re.S | re.M)
    return [code for kind, code in found if kind == language]


def lines_of(block):
    return block.replace("\\\n", " ").strip().splitlines()


@contextmanager
def users_folder(folder):
    """Work in a folder, and afterwards forget the modules that were imported from it."""
    with chdir(folder), patch.object(sys, "path", list(sys.path)):
        try:
            yield folder
        finally:
            for path in folder.glob("*.py"):
                sys.modules.pop(path.stem, None)


@contextmanager
def counted_runs():
    """Yields a list that gets each job that is really run."""
    jobs, execute = [], runner.execute
    with patch.object(
        runner, "execute", lambda job, *rest: jobs.append(job) or execute(job, *rest)
    ):
        yield jobs
