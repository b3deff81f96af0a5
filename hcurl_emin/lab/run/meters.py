"""Time without compilation, peak memory, and the machine that they were measured on."""

import os
import platform
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

from numba.core import event

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[Result, float, float]:
    """The result, its seconds, and apart from them those spent compiling or loading kernels."""
    import_module("pyamg")  # the solvers import it on first use
    compiling: list[float] = []
    with event.install_timer("numba:compiler_lock", compiling.append):
        start = perf_counter()
        result = work()
        seconds = perf_counter() - start
    return result, max(seconds - sum(compiling), 0.0), sum(compiling)


class _CompileNotice(event.Listener):
    """numba sends this event when it compiles, and not when it loads from its cache."""

    said = False

    def on_start(self, started: event.Event) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("hcurl_emin.")
        if ours and not self.said:
            self.said = True
            print("Compiling kernels: up to half a minute, the first time only.", flush=True)

    def on_end(self, ended: event.Event) -> None:
        pass


@cache
def announce_compiling() -> None:
    """From now on, print a notice when this process first compiles one of our kernels."""
    event.register("numba:compile", _CompileNotice())


def reset_peak_memory() -> None:
    """Only Linux can. Elsewhere the peak is that of the process so far."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def peak_memory_mb() -> float | None:
    """Return the process's peak of resident memory, in MB, where the system tells it."""
    with suppress(OSError, IndexError):
        return (
            int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
            * 1024
            / 1e6
        )
    with suppress(ImportError):
        resource = import_module("resource")
        unit = 1 if sys.platform == "darwin" else 1024
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    return None


@cache
def machine() -> dict[str, Any]:
    """Describe this machine."""
    processor = platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return {
        "host": platform.node(),
        "system": platform.platform(),
        "processor": processor,
        "cores": os.cpu_count(),
    }


@cache
def versions() -> dict[str, str]:
    """List the versions of Python and of the packages that matter to a run."""
    found = {"python": platform.python_version()}
    for name in ("hcurl-emin", "numpy", "scipy", "numba", "pyamg", "hydra-core"):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found
