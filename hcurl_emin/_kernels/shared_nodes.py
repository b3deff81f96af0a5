"""Whether the rows of a gradient belong to the rows of A that have the same numbers."""

from hcurl_emin._kernels.common import ONE, Array, Csr, kernel, span

# The mass matrix of a tensor grid couples no two edges of a node. The other entries of its rows add
# up to at most 1.25 times the diagonal, and those of a curl-curl matrix to about 2 or more.
MASS_LIKE = 1.3


@kernel
def count_shared_nodes(A: Csr, G: Csr, rows: Array, counts: Array) -> None:
    """How many nodes of each of these rows of G also occur in a row that A couples to it.

    The count is -1 where it proves nothing: in a Dirichlet row, or one like a mass matrix's.
    """
    indptr, indices, data = A
    first, nodes, _ = G
    for place in span(0, len(rows)):
        i, diagonal, others, shared = rows[place], 0.0, 0.0, 0
        for k in span(indptr[i], indptr[i + ONE]):
            if indices[k] == i:
                diagonal = abs(data[k])
            else:
                others += abs(data[k])
        for own in span(first[i], first[i + ONE]):
            found = False
            for k in span(indptr[i], indptr[i + ONE]):
                if indices[k] != i and not found:
                    for m in span(first[indices[k]], first[indices[k] + ONE]):
                        found |= nodes[m] == nodes[own]
            shared += found
        counts[place] = shared if others > MASS_LIKE * diagonal else -1
