"""Pairs of basis functions that are nearly parallel in the energy product."""

from hcurl_emin._kernels.common import ONE, Array, Csr, kernel, span


@kernel
def mark_parallel_pairs(U: Csr, weights: Array, marks: Array) -> None:
    """Mark i and j wherever |uᵢⱼ|²·weights[i]·weights[j] exceeds one."""
    indptr, indices, data = U
    for i in span(0, len(marks)):
        for k in span(indptr[i], indptr[i + ONE]):
            if (data[k].real ** 2 + data[k].imag ** 2) * weights[i] * weights[indices[k]] > 1:
                marks[i] = marks[indices[k]] = True
