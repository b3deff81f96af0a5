"""The passes of Algorithm 1."""

from hcurl_emin._kernels.common import Array, Csr, kernel, span

# A column may not take a row in which it has less than this share of the largest entry.
LEAST_SHARE = 0.9


@kernel
def assign_in_passes(
    columns: Csr, row_maximum: Array, per_pass: Array, passes: int, assignment: Array
) -> None:
    """Give rows to columns, whose entries are listed largest first. Free rows are -1.

    The safeguards: before the passes each column gets one row, however small its entry, and in the
    passes none takes a row that clearly belongs to another.
    """
    indptr, rows, weights = columns
    for current in range(passes + 1):
        for column in range(len(indptr) - 1):
            wanted = per_pass[column] if current else 1
            for k in span(indptr[column], indptr[column + 1]):
                row = rows[k]
                fair = current == 0 or weights[k] >= LEAST_SHARE * row_maximum[row]
                if wanted > 0 and assignment[row] < 0 and fair:
                    assignment[row] = column
                    wanted -= 1
