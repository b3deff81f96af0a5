import numpy as np
import pytest

from hcurl_emin.fem.assembly import edge_matrix
from hcurl_emin.fem.grid import grid
from hcurl_emin.fem.topology import euler_characteristic, loop_fields, separate_pieces, submesh


@pytest.mark.parametrize(
    ("kind", "n", "share", "seed"),
    [
        *(
            (kind, n, 0.55, seed)
            for kind, n in [("quad", 12), ("hex", 7), ("tet", 5)]
            for seed in (0, 1)
        ),
        ("hex", 9, 0.7, 5),  # so tangled that two spurious columns are started
    ],
)
def test_loops_span_the_curl_free_fields_that_are_no_gradients(kind, n, share, seed):
    box = grid(kind, n)
    kept = np.flatnonzero(np.random.default_rng(seed).random(box.cell_count) < share)
    mesh, edges = submesh(box, max(separate_pieces(box, kept), key=len))
    assert (mesh.points[mesh.edges] == box.points[box.edges[edges]]).all()
    S, loops = edge_matrix(mesh, sigma=0.0).toarray(), loop_fields(mesh)
    basis = np.column_stack([mesh.gradient().toarray()[:, 1:], loops])
    assert loops.shape[1] > 0
    assert (loops == loops.round()).all()
    assert abs(S @ basis).max() < 1e-10
    assert np.linalg.matrix_rank(basis.T @ basis, hermitian=True) == basis.shape[1]
    assert basis.shape[1] == (np.linalg.eigvalsh(S) < 1e-9).sum()


def test_the_euler_characteristic_counts_cavities():
    box = grid("tet", 4)
    shell = np.flatnonzero(abs(box.centroids() - 0.5).max(axis=1) > 1 / 6)
    assert euler_characteristic(box) == 1
    assert euler_characteristic(submesh(box, shell)[0]) == 2
