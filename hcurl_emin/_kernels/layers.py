"""Finding layers of flat cells, and solving with their sparse factors."""

from hcurl_emin._kernels.common import (
    ONE,
    Array,
    Csr,
    kernel,
    mirrored,
    plus_row_times,
    size_of,
    span,
)
from hcurl_emin._kernels.packs import entries, zero_entry


@kernel
def largest_scaled_entries(U: Csr, scale: Array, out: Array) -> None:
    """The largest coupling of each row of W (U + Uᵀ) W, for W = diag(scale). `out` enters as 0."""
    indptr, indices, data = U
    for i in span(0, len(scale)):
        largest = out[i]
        for k in span(indptr[i], indptr[i + ONE]):
            j = indices[k]
            entry = size_of(data[k]) * scale[i] * scale[j]
            largest, out[j] = max(largest, entry), max(out[j], entry)
        out[i] = largest


@kernel
def relax_layer(
    rows: Array,
    A: Csr,
    scale: Array,
    Lt: Csr,
    inverse_pivots: Array,
    x: Array,
    b: Array,
    work: Array,
) -> None:
    """x += W (L diag Lᵀ)⁻¹ W (b - Ax) on these rows, which are all that A has. W is diag(scale).

    Lt lacks its unit diagonal.
    """
    indptr, indices, data = Lt
    x, b, work = entries(x), entries(b), entries(work)
    for i in span(0, len(rows)):
        work[i] = scale[i] * (b[rows[i]] - plus_row_times(zero_entry(x), A, i, x))
    for i in span(0, len(rows)):
        value = work[i]
        for k in span(indptr[i], indptr[i + ONE]):
            work[indices[k]] -= data[k] * value
    for step in span(0, len(rows)):
        i = mirrored(step, 0, len(rows))
        work[i] = inverse_pivots[i] * work[i] - plus_row_times(zero_entry(x), Lt, i, work)
        x[rows[i]] += scale[i] * work[i]


@kernel
def match(tails: Array, heads: Array, sizes: Array, most: int, partner: Array) -> None:
    """Pair off the ends of each link in turn, if both are free and their sizes fit in `most`.

    `partner` enters as -1, and leaves as the lower of each pair.
    """
    for k in span(0, len(tails)):
        a, b = tails[k], heads[k]
        if partner[a] < 0 and partner[b] < 0 and sizes[a] + sizes[b] <= most:
            partner[a] = partner[b] = min(a, b)
