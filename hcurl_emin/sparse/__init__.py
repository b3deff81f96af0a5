"""Sparse linear algebra on SciPy matrices, done by the kernels on several threads."""
