import numpy as np
import pytest
from dense import MAIN_CASES, assert_smooths, gauss_seidel, nodes_with_energy, twin
from scipy.sparse import csr_array

from hcurl_emin.components import VertexPatches
from hcurl_emin.relaxation.patches import PATCH_SHIFT


@pytest.mark.parametrize("sweeps", [1, 2])
@pytest.mark.parametrize("case", MAIN_CASES)
def test_it_equals_its_twin(case, sweeps):
    def steps(level, reverse):
        A, touches = level.A.toarray(), level.D.toarray() != 0
        magnitude = np.diag(twin(A))
        if finer := level.finer:
            magnitude = finer.P.power(2).T @ twin(finer.A).diagonal()
        shifted = A + PATCH_SHIFT * np.diag(magnitude) * (1 + 1j if np.iscomplexobj(A) else 1)
        blocks = [*map(np.flatnonzero, touches.T), *np.argwhere(~touches.any(axis=1))]
        solves = []
        for block in blocks:
            rows, columns = np.meshgrid(block, block, indexing="ij")
            entries = np.linalg.inv(shifted[rows, columns]).ravel(), (rows.ravel(), columns.ravel())
            solves.append(csr_array(entries, shape=A.shape))
        D = nodes_with_energy(level)
        gradients = D @ gauss_seidel(D.T @ A @ D) @ D.T
        return [gradients, *solves * sweeps][:: -1 if reverse else 1]

    assert_smooths(VertexPatches(sweeps), case, steps)
