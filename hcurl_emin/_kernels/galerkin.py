"""Halves C of Galerkin products C + Cᵀ, for A = Uᵀ + diag + U. No product in between is stored.

A row is summed in an accumulator: its dense values, the last row in which each column was seen,
and the list of its columns.
"""

import numpy as np

from hcurl_emin._kernels.common import FULL, ONE, TWO, Array, Csr, Index, inlined, kernel, span
from hcurl_emin._kernels.packs import WIDTH, aligned_block, entries, zero_entry
from hcurl_emin._kernels.processor import prefetch_row

Accumulator = tuple[Array, Array, Array]

# The rows that a product needs lie all over memory, so each is asked for this many steps early.
AHEAD = np.uint64(7)


@inlined
def add_seldom_new(row: Accumulator, stamp: int, count: Index, column: int, value: float) -> Index:
    """Returns the new count of columns."""
    sums, seen_in, columns = row
    sums[column] += value
    if seen_in[column] == stamp:
        return count
    columns[count], seen_in[column] = column, stamp
    return count + ONE


@inlined
def add_often_new(row: Accumulator, stamp: int, count: Index, column: int, value: float) -> Index:
    """The same without a branch, which would be mispredicted."""
    sums, seen_in, columns = row
    sums[column] += value
    columns[count] = column
    count += np.uint64(seen_in[column] != stamp)
    seen_in[column] = stamp
    return count


@inlined
def move_out(row: Accumulator, count: int, out: Csr, filled: int) -> int:
    sums, _, columns = row
    _, out_indices, out_data = out
    for k in span(0, count):
        out_indices[np.uint64(filled) + k] = column = columns[k]
        out_data[np.uint64(filled) + k], sums[column] = sums[column], 0.0
    return filled + int(count)


@inlined
def take_slot(slot_of: Array, listed: Array, count: Index, row: int) -> tuple[Index, Index]:
    """The slot of this row, counted from one, and the new count of slots. There is no branch."""
    known, listed[count + ONE] = np.uint64(slot_of[row]), row
    count += np.uint64(known == 0)
    slot_of[row] = slot = known if known else count
    return slot, count


@kernel
def half_galerkin(start: int, stop: int, out: Csr, R: Csr, U: Csr, diagonal: Array, P: Csr) -> int:
    """C = R (U + diag/2) P, with R = Pᵀ."""
    r_indptr, r_indices, r_data = R
    u_indptr, u_indices, u_data = U
    p_indptr, p_indices, p_data = P
    out_indptr, out_indices, out_data = out
    fine, coarse = len(diagonal) + 2, len(r_indptr)
    block = aligned_block(2 * fine + coarse, u_data)
    r_block, c_block = block[:fine], block[2 * fine :]
    r_packs, ru_packs, c_packs = entries(r_block), entries(block[fine:]), entries(c_block)
    zero = zero_entry(c_packs)
    r_lanes, ru_lanes = np.zeros(fine, np.uint8), np.zeros(fine, np.uint8)
    c_lanes, columns = np.zeros(coarse, np.uint8), np.empty(coarse, np.uint32)
    slot_of, listed = np.zeros(fine, np.uint32), np.empty(fine, np.uint32)
    c_block[:] = 0
    filled, limit, cleared = 0, len(out_indices), np.uint64(0)
    for first in range(start, stop, WIDTH):
        rows, support = min(WIDTH, stop - first), np.uint64(0)
        needed = min(r_indptr[first + rows] - r_indptr[first] + 1, fine)
        while cleared < needed:
            r_packs[cleared] = ru_packs[cleared] = zero
            cleared += ONE
        for lane in span(0, rows):
            row = np.uint64(first) + lane
            for k in span(r_indptr[row], r_indptr[row + ONE]):
                slot, support = take_slot(slot_of, listed, support, r_indices[k])
                r_block[slot, lane] += r_data[k]
                r_lanes[slot] |= ONE << lane
        reach = support
        for own in span(1, support + ONE):
            prefetch_row(U, listed[min(own + AHEAD, support)])
            i, weights, lanes = listed[own], r_packs[own], r_lanes[own]
            r_packs[own], r_lanes[own] = zero, 0
            ru_packs[own] += (0.5 * diagonal[i]) * weights
            ru_lanes[own] |= lanes
            m, end = np.uint64(u_indptr[i]), np.uint64(u_indptr[i + ONE])
            while cleared < min(reach + end - m + ONE, np.uint64(fine)):
                r_packs[cleared] = ru_packs[cleared] = zero
                cleared += ONE
            while m < end:
                for n in m, m + ONE:
                    slot, reach = take_slot(slot_of, listed, reach, u_indices[n])
                    ru_packs[slot] += u_data[n] * weights
                    ru_lanes[slot] |= lanes
                m += TWO
        count = np.uint64(0)
        for slot in span(1, reach + ONE):
            prefetch_row(P, listed[min(slot + AHEAD, reach)])
            j, weights, lanes = listed[slot], ru_packs[slot], ru_lanes[slot]
            ru_packs[slot], ru_lanes[slot], slot_of[j] = zero, 0, 0
            for m in span(p_indptr[j], p_indptr[j + ONE]):
                columns[count] = column = p_indices[m]
                count += np.uint64(c_lanes[column] == 0)
                c_lanes[column] |= lanes
                c_packs[column] += p_data[m] * weights
        for lane in span(0, rows):
            if filled + np.int64(count) >= limit:
                return FULL
            for column in columns[:count]:
                out_indices[np.uint64(filled)] = column
                out_data[np.uint64(filled)] = c_block[column, lane]
                filled += np.int64(c_lanes[column] >> lane & ONE)
            out_indptr[np.uint64(first) + lane + ONE] = filled
        for column in columns[:count]:
            c_packs[column], c_lanes[column] = zero, 0
    return filled


@kernel
def half_nodal(
    start: int,
    stop: int,
    out: Csr,
    Dt: Csr,
    U: Csr,
    diagonal: Array,
    ends: Array,
    scale: Array,
) -> int:
    """C = Dᵀ (U + diag/2) D. A row of D is known by its ends, so needs no loop."""
    d_indptr, edges, d_data = Dt
    indptr, indices, data = U
    size = len(d_indptr)  # the nodes and the Dirichlet node
    C = _, seen_in, _ = (
        np.zeros(size, data.dtype),
        np.zeros(size, np.uint32),
        np.empty(size, np.uint32),
    )
    filled, limit = 0, len(out[1])
    for node in span(start, stop):
        stamp, count = np.uint32(node + ONE), np.uint64(0)
        seen_in[size - 1] = stamp
        for k in span(d_indptr[node], d_indptr[node + ONE]):
            i, weight = edges[k], d_data[k]
            value = 0.5 * weight * diagonal[i] * scale[i]
            count = add_seldom_new(C, stamp, count, ends[i, 0], -value)
            count = add_seldom_new(C, stamp, count, ends[i, 1], value)
            m, end = np.uint64(indptr[i]), np.uint64(indptr[i + ONE])
            while m < end:
                for n in m, m + ONE:
                    j = indices[n]
                    value = weight * data[n] * scale[j]
                    count = add_seldom_new(C, stamp, count, ends[j, 0], -value)
                    count = add_seldom_new(C, stamp, count, ends[j, 1], value)
                m += TWO
        if filled + np.int64(count) >= limit:
            return FULL
        out[0][node + ONE] = filled = move_out(C, count, out, filled)
    return filled
