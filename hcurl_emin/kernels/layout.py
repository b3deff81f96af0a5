"""Moving a sparse matrix's entries: transposition and renumbering."""

from hcurl_emin.kernels.common import Array, Csr, kernel, span


@kernel
def count_columns(start: int, stop: int, M: Csr, counts: Array) -> None:
    indptr, indices, _ = M
    for k in span(indptr[start], indptr[stop]):
        counts[indices[k]] += 1


@kernel
def scatter_transposed(start: int, stop: int, M: Csr, cursor: Array, out: Csr) -> None:
    """Write each entry (i, j) to row j of `out`, at that row's cursor."""
    indptr, indices, data = M
    _, out_indices, out_data = out
    for i in span(start, stop):
        for k in span(indptr[i], indptr[i + 1]):
            place = cursor[indices[k]]
            cursor[indices[k]] = place + 1
            out_indices[place], out_data[place] = i, data[k]


@kernel
def survey_rows(start: int, stop: int, A: Csr, size: Array, counts: Array) -> None:
    """Count the entries of each row that exceed size[i]·size[j]."""
    indptr, indices, data = A
    for i in span(start, stop):
        count = 0
        for k in span(indptr[i], indptr[i + 1]):
            count += abs(data[k]) > size[i] * size[indices[k]]
        counts[i] = count


@kernel
def copy_renumbered(
    start: int, stop: int, A: Csr, size: Array, old_row: Array, new_column: Array, out: Csr
) -> None:
    """Fill `out`, whose row pointers are set, with the entries that `survey_rows` counted."""
    indptr, indices, data = A
    out_indptr, out_indices, out_data = out
    for row in span(start, stop):
        i, place = old_row[row], out_indptr[row]
        for k in span(indptr[i], indptr[i + 1]):
            j = indices[k]
            if abs(data[k]) > size[i] * size[j]:
                out_indices[place], out_data[place] = new_column[j], data[k]
                place += 1


@kernel
def read_diagonal(start: int, stop: int, A: Csr, diagonal: Array) -> None:
    indptr, indices, data = A
    for i in span(start, stop):
        for k in span(indptr[i], indptr[i + 1]):
            if indices[k] == i:
                diagonal[i] = data[k]
                break
