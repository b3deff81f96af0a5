"""Passes that only read a matrix, for the checks of the caller's input."""

import numpy as np

from hcurl_emin._kernels.common import ONE, Array, Csr, kernel, size_of, span

SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio


@kernel
def count_disorder(start: int, stop: int, indptr: Array, indices: Array) -> int:
    """The entries whose column is not beyond that of the one before them in their row."""
    first, end, count = indptr[start], indptr[stop], 0
    for k in span(first + ONE, end):  # across the rows, since one long loop is quicker
        count += indices[k] <= indices[k - ONE]
    for i in span(start, stop):
        head = indptr[i]
        if first < head and head < indptr[i + ONE]:
            count -= indices[head] <= indices[head - ONE]
    return count


@kernel
def count_irregular_edges(start: int, stop: int, D: Csr) -> int:
    """The rows that are not two opposite entries other than zero."""
    indptr, _, data = D
    count = 0
    for i in span(start, stop):
        k = indptr[i]
        count += not (indptr[i + ONE] - k == 2 and data[k] == -data[k + ONE] != 0)
    return count


@kernel
def read_diagonal(start: int, stop: int, A: Csr, diagonal: Array) -> None:
    indptr, indices, data = A
    for i in span(start, stop):
        place = np.uint32(0)  # counted from one, and found without a branch
        for k in span(indptr[i], indptr[i + 1]):
            place = max(place, np.uint32(k + ONE if indices[k] == np.uint32(i) else 0))
        diagonal[i] = data[place - ONE] if place else 0.0


@kernel
def make_probes(
    start: int,
    stop: int,
    diagonal: Array,
    largest: float,
    share: float,
    probes: Array,
    floor: Array,
) -> None:
    """For `survey_rows`: w = 1/√|aᵢᵢ|, with `largest` for a zero, and v scattered over [0, 1).

    `floor` gets √(share·|aᵢᵢ|).
    """
    for i in span(start, stop):
        size, bits = np.sqrt(abs(diagonal[i])), (i + ONE) * SCRAMBLE
        bits = (bits ^ (bits >> np.uint64(29))) * SCRAMBLE
        probes[i, 0] = 1 / (size if size else np.sqrt(largest))
        probes[i, 1], floor[i] = np.uint32(bits >> np.uint64(32)) / 2**32, np.sqrt(share) * size


@kernel
def survey_rows(start: int, stop: int, A: Csr, probes: Array, floor: float, counts: Array) -> float:
    """Count each row's entries above `floor` in B = diag(w)·A·diag(w), and sum bᵢⱼ(vⱼ - vᵢ).

    `probes` has the columns w and v. The sum over all rows is zero if A is symmetric.
    """
    indptr, indices, data = A
    skew = 0.0
    for i in span(start, stop):
        own_w, own_v, total, count = probes[i, 0], probes[i, 1], 0.0, 0
        for k in span(indptr[i], indptr[i + 1]):
            entry = own_w * data[k] * probes[indices[k], 0]
            total += entry * (probes[indices[k], 1] - own_v)
            count += abs(entry) > floor
        counts[i] = count
        skew += total
    return skew


@kernel
def sum_sizes(start: int, stop: int, A: Csr, sizes: Array) -> None:
    indptr, _, data = A
    for i in span(start, stop):
        total = 0.0
        for k in span(indptr[i], indptr[i + 1]):
            total += size_of(data[k])
        sizes[i] = total
