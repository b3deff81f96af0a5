"""Matrices and vectors of lowest-order elements.

A coefficient is a number or a symmetric d x d tensor, for the whole mesh or for each cell.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels.assembly import add_cells
from hcurl_emin._parallel import over_rows, thread_count, using_threads
from hcurl_emin.fem.geometry import Maps
from hcurl_emin.fem.mesh import Block, Mesh
from hcurl_emin.sparse.csr import arrays, as_csr
from hcurl_emin.sparse.products import product, transpose

# So many cells' arrays fit in the processor's cache.
CELLS_AT_ONCE = 4096
# Threads compute the matrices of so many such pieces, and then one adds them up.
PIECES_AT_ONCE = 16
# A tensor that was rotated or inverted is symmetric only up to rounding, which is less than this.
ASYMMETRY = 1e-9


def edge_matrix(mesh: Mesh, *, sigma: Any = 1.0, reluctivity: Any = 1.0) -> csr_array:
    """The matrix of (reluctivity·curl u, curl v) + (sigma·u, v).

    Parameters
    ----------
    mesh : Mesh
    sigma, reluctivity : array_like
        Each is a number or a symmetric d x d tensor, or an array with one of those for each cell.
        A complex sigma gives a complex matrix. In 2D the curl is a scalar, so the reluctivity
        cannot be a tensor.

    Returns
    -------
    csr_array
        A row and a column for each of `mesh.edges`.
    """
    if np.iscomplexobj(sigma):
        real = edge_matrix(mesh, sigma=np.real(sigma), reluctivity=reluctivity)
        imaginary = edge_matrix(mesh, sigma=np.imag(sigma), reluctivity=0.0)
        return csr_array((real.data + 1j * imaginary.data, real.indices, real.indptr), real.shape)
    sigma = per_cell(mesh, sigma, "sigma")
    reluctivity = per_cell(mesh, reluctivity, "reluctivity", tensors=mesh.dimension == 3)

    def local(block: Block) -> np.ndarray:
        element, (at, weights) = block.element, block.element.quadrature()
        maps = Maps(mesh.points, block, at)
        curls, values = element.edge_basis
        matrices = _inner(curls, weights, maps.contravariant, reluctivity[block.cells], maps.volume)
        matrices += _inner(values, weights, maps.covariant, sigma[block.cells], maps.volume)
        matrices *= block.signs[:, :, None] * block.signs[:, None, :]
        return matrices

    return _summed([(block, block.edges) for block in mesh.blocks], local, len(mesh.edges))


def nodal_matrix(mesh: Mesh, *, sigma: Any = 1.0, diffusion: Any = 1.0) -> csr_array:
    """The matrix of (diffusion·grad u, grad v) + (sigma·u, v). `diffusion` may be a tensor."""
    sigma = per_cell(mesh, sigma, "sigma", tensors=False)
    diffusion = per_cell(mesh, diffusion, "diffusion")

    def local(block: Block) -> np.ndarray:
        element, (at, weights) = block.element, block.element.quadrature()
        maps = Maps(mesh.points, block, at)
        gradients, values = element.nodal_gradients(at), element.nodal_values(at)
        stiffness = _inner(gradients, weights, maps.covariant, diffusion[block.cells], maps.volume)
        unchanged = np.ones_like(maps.volume)[None, None]
        return stiffness + _inner(values, weights, unchanged, sigma[block.cells], maps.volume)

    return _summed([(block, block.nodes) for block in mesh.blocks], local, len(mesh.points))


def load_vector(
    mesh: Mesh, source: Callable[[np.ndarray], np.ndarray] | np.ndarray, weight: Any = 1.0
) -> np.ndarray:
    """The vector of (weight·f, v).

    `source` is a function that gives f at points, a row each, or an array with a row for each cell.
    """
    weight, b = per_cell(mesh, weight, "weight", tensors=False), np.zeros(len(mesh.edges))
    for block in mesh.blocks:
        at, weights = block.element.quadrature()
        maps = Maps(mesh.points, block, at)
        x = maps.positions
        if callable(source):
            f = np.broadcast_to(source(x.reshape(len(x), -1).T), (x[0].size, len(x))).T
            f = f.reshape(x.shape)
        else:
            f = np.broadcast_to(source[block.cells].T[:, None], x.shape)
        pulled_back = (maps.covariant * f[:, None]).sum(axis=0) * maps.volume * weight[block.cells]
        local = np.einsum("q,qka,aqc->ck", weights, block.element.edge_basis[1], pulled_back)
        b += np.bincount(block.edges.ravel(), (local * block.signs).ravel(), len(b))
    return b


def cell_fields(mesh: Mesh, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The field with these edge values, and its curl, at the centre of each cell."""
    parts = [block_fields(mesh, block, x, block.element.centre) for block in mesh.blocks]
    fields, curls, _ = (np.concatenate(each)[:, 0] for each in zip(*parts, strict=True))
    return fields, curls


def block_fields(
    mesh: Mesh, block: Block, x: np.ndarray, at: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The field, its curl and |det J| at points of the reference cell: (cells, points, ...)."""
    maps, local = Maps(mesh.points, block, at), x[block.edges] * block.signs

    def mapped(F: np.ndarray, basis: np.ndarray) -> np.ndarray:
        return np.einsum("iaqc,cqa->cqi", F, np.tensordot(local, basis, (1, 1)))

    return (
        mapped(maps.covariant, block.element.edge_values(at)),
        mapped(maps.contravariant, block.element.edge_curls(at)),
        np.broadcast_to(maps.volume.T, (len(local), len(at))),
    )


def quadrature_fields(
    mesh: Mesh, x: np.ndarray
) -> Iterator[tuple[Block, np.ndarray, np.ndarray, np.ndarray]]:
    """A few cells at a time: the field, its curl and the weights at their quadrature points."""
    for whole in mesh.blocks:
        at, weights = whole.element.quadrature()
        for block in whole.pieces(CELLS_AT_ONCE):
            field, curl, volume = block_fields(mesh, block, x, at)
            yield block, field, curl, volume * weights


def cell_volumes(mesh: Mesh) -> np.ndarray:
    """The volume of each cell, or its area in 2D."""
    rules = [(block, *block.element.quadrature()) for block in mesh.blocks]
    return np.concatenate(
        [(w[:, None] * Maps(mesh.points, block, at).volume).sum(axis=0) for block, at, w in rules]
    )


def per_cell(mesh: Mesh, coefficient: Any, name: str, *, tensors: bool = True) -> np.ndarray:
    """A real coefficient, checked, with the shape (cells,) or, if it is a tensor, (cells, d, d)."""
    if np.iscomplexobj(coefficient):
        raise ValueError(f"{name} must be real.")
    values, cells, d = np.asarray(coefficient, dtype=float), mesh.cell_count, mesh.dimension
    if values.shape in ((), (cells,)):
        return np.broadcast_to(values, cells)
    if not tensors or values.shape not in ((d, d), (cells, d, d)):
        also = f"A value may be a {d} x {d} tensor." if tensors else "It cannot be a tensor here."
        raise ValueError(
            f"{name} needs one value, or one for each of {cells} cells, "
            f"but its shape is {values.shape}. {also}"
        )
    largest = abs(values).max(axis=(-2, -1), keepdims=True)
    if (abs(values - values.swapaxes(-2, -1)) > ASYMMETRY * largest).any():
        raise ValueError(f"{name} must be a symmetric tensor.")
    return np.broadcast_to((values + values.swapaxes(-2, -1)) / 2, (cells, d, d))


def isotropic_part(coefficient: Any) -> np.ndarray:
    """The mean of each tensor's diagonal. Numbers stay as they are."""
    values = np.asarray(coefficient)
    return values if values.ndim < 2 else values.diagonal(0, -2, -1).mean(axis=-1)


def _inner(
    basis: np.ndarray, weights: np.ndarray, F: np.ndarray, C: np.ndarray, volume: np.ndarray
) -> np.ndarray:
    """∫ (Fφ)·C(Fψ) on each cell: the cell's metric FᵀCF times a table of the reference cell."""
    table = np.einsum("q,qka,qlb->abqkl", weights, basis, basis)
    if len(volume) == 1:
        table = table.sum(axis=2)
    CF = F * (C * volume) if C.ndim == 1 else np.einsum("cij,jbqc->ibqc", C, F * volume)
    metric = np.einsum("iaqc,ibqc->abqc", F, CF)
    functions, cells = basis.shape[1], volume.shape[1]
    matrices = metric.reshape(-1, cells).T @ table.reshape(-1, functions**2)
    return matrices.reshape(cells, functions, functions)


def _summed(
    blocks: list[tuple[Block, np.ndarray]], local: Callable[[Block], np.ndarray], size: int
) -> csr_array:
    """The sum of the cells' matrices, each at its unknowns. Couplings that vanish stay stored."""

    def matrices_of(start: int, stop: int, pieces: list[Block]) -> list[np.ndarray]:
        return [local(piece) for piece in pieces[start:stop]]

    with using_threads(thread_count()):
        A = _pattern([unknowns for _, unknowns in blocks], size)
        for block, unknowns in blocks:
            for batch in block.pieces(PIECES_AT_ONCE * CELLS_AT_ONCE):
                pieces = list(batch.pieces(CELLS_AT_ONCE))
                parts = over_rows(matrices_of, len(pieces), batch.edges.size, pieces)
                for piece, matrices in zip(pieces, chain(*parts), strict=True):
                    own = unknowns[piece.first - block.first :][: len(matrices)]
                    add_cells(arrays(A), own.view(np.uint32), matrices)
    return A


def _pattern(unknowns: list[np.ndarray], size: int) -> csr_array:
    """A zero for any two unknowns of one cell."""
    widths = np.concatenate([np.full(len(part), part.shape[1], np.int32) for part in unknowns])
    starts, columns = np.append(0, widths.cumsum()), np.concatenate(unknowns, axis=None)
    cells = as_csr(csr_array((np.zeros(len(columns)), columns, starts), (len(widths), size)))
    return transpose(product(transpose(cells), cells))  # symmetric: this sorts the rows
