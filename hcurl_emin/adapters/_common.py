"""What the adapters share."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.system.gradient_rows import without_nodes_of, without_noise


@contextmanager
def needing(library: str, command: str) -> Iterator[None]:
    """Around the imports of an optional library."""
    try:
        yield
    except ImportError as error:
        raise ImportError(f"This adapter needs {library}: {command}") from error


def on_free_rows(G: csr_array, free: np.ndarray) -> csr_array:
    """The rows `free` of a gradient, with empty columns for the nodes that other rows touch."""
    is_fixed = np.ones(G.shape[0], np.bool_)
    is_fixed[free] = False
    return without_nodes_of(without_noise(as_csr(G)), is_fixed)[free]
