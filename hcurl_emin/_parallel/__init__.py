"""Threads, behind two calls: `over_rows` for independent rows and `by_colours` for sweeps.

The kernels release the interpreter's lock, so plain Python threads do. Unlike OpenMP's they survive
a fork, and one compiled kernel serves any number of them. Work is cut the same way every time, so
results repeat to the digit at a given number of threads.
"""

from hcurl_emin._parallel.threads import by_colours, over_rows, thread_count, using_threads

__all__ = ["by_colours", "over_rows", "thread_count", "using_threads"]
