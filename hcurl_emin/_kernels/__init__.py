"""Compiled loops: arrays in, arrays out.

A sparse matrix is the tuple (indptr, indices, data) with unsigned indices. A kernel whose first
arguments are `start, stop` works on those rows alone, so threads can share one call's rows.

numba compiles a kernel again only when its own file changes. So helpers stay in their kernel's
file; after a change to a shared one, such as `common`, delete `__pycache__`.
"""

from pathlib import Path


def cache_is_warm() -> bool:
    """Whether an earlier process left compiled kernels on disk."""
    from hcurl_emin._kernels.relaxation import relax

    return any(Path(relax.stats.cache_path).glob("relaxation.relax-*.nbi"))
