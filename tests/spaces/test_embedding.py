import numpy as np
import pytest
from scipy.sparse import csr_array, random_array

from hcurl_emin.spaces.embedding import derived_embedding, given_embedding, virtual_edges
from hcurl_emin.system.gradient_rows import combines_edges


@pytest.mark.parametrize(
    ("row", "edges", "weights"),
    [
        ([1, -0.5, -0.5], [[1, -1, 0], [1, 0, -1]], [0.5, 0.5]),
        ([-1, 0, -1], [[-2, 0, 0], [0, 0, -2]], [0.5, 0.5]),
        ([4, -2, 0], [[4, -4, 0], [4, 0, 0]], [0.5, 0.5]),
    ],
    ids=["hanging", "seam", "hanging from a Dirichlet node"],
)
def test_virtual_edges_by_hand(row, edges, weights):
    W, D = virtual_edges(csr_array([row], dtype=float))
    assert D.toarray().tolist() == edges
    assert W.toarray().tolist() == [weights]


@pytest.mark.parametrize("seed", range(5))
def test_any_rows_are_combinations_of_edges(seed):
    rng = np.random.default_rng(seed)
    G = random_array((60, 20), density=0.15, rng=rng, data_sampler=rng.normal, format="csr")
    found = derived_embedding(G, np.ones(60, bool))
    assert not combines_edges(found.D).any()
    assert abs(found.P @ found.D - G).max() < 1e-14


def test_unknowns_of_higher_order_are_left_out():
    G = csr_array([[0, 0, 0, 1], [-1, 1, 0, 0], [0, 0, 0, 0], [0, -1, 1, 0], [1, 0, 0, 0.0]])
    found = derived_embedding(G, np.ones(5, bool))
    assert found.P.nonzero()[0].tolist() == [1, 3, 4]
    assert found.virtual_edges == 0


def test_edges_that_reach_a_dirichlet_row_go_with_their_nodes():
    P, D = [[1, 0], [0, 1], [0.5, 0.5]], [[-1, 1, 0], [0, -1, 1]]
    free = np.array([False, True, True])
    found = given_embedding((P, D), free, ~free)
    assert found.P.toarray().tolist() == [[0], [1], [0.5]]
    assert found.D.toarray().tolist() == [[0, 0, 1]]
