"""Compiled loops: arrays in, arrays out.

A sparse matrix is the tuple (indptr, indices, data) with unsigned indices. A kernel whose first
arguments are `start, stop` works on those rows alone, so threads can share one call's rows.

numba compiles a kernel again only when its own file changes. So helpers stay in their kernel's
file; after a change to a shared one, such as `common`, delete `__pycache__`.
"""
