from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def inputs():
    return Path(__file__).parent / "inputs"


@pytest.fixture
def gmsh():
    gmsh = pytest.importorskip("gmsh")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()


@pytest.fixture
def mixed(gmsh):
    """Meshes a box of prisms and one of hexahedra below tetrahedra and pyramids, or its floor."""

    def generate(dimension=3):
        occ, model = gmsh.model.occ, gmsh.model
        occ.fragment([(2, occ.addRectangle(0, 0, 0, 1, 1))], [(2, occ.addRectangle(1, 0, 0, 1, 1))])
        if dimension == 3:
            layers = occ.extrude([(2, 1), (2, 2)], 0, 0, 1, [2], recombine=True)
            occ.fragment(
                [each for each in layers if each[0] == 3], [(3, occ.addBox(0, 0, 1, 2, 1, 1))]
            )
        occ.synchronize()

        def within(d, *box):
            box = np.add(box, [-1e-4] * 3 + [1e-4] * 3)
            return [tag for _, tag in model.getEntitiesInBoundingBox(*box, d)]

        for curve in within(1, 1, 0, 0, 2, 1, 0):
            model.mesh.setTransfiniteCurve(curve, 3)
        model.mesh.setTransfiniteSurface(square := within(2, 1, 0, 0, 2, 1, 0)[0])
        model.mesh.setRecombine(2, square)
        d, front = dimension, within(dimension - 1, 0, 0, 0, 2, 0, 2)
        model.addPhysicalGroup(d, within(d, 0, 0, 0, 1, 1, 1), 1, "iron")
        model.addPhysicalGroup(d, within(d, 0, 0, 0, 2, 1, 1), 1000002, "Schicht ä 1.5")
        model.addPhysicalGroup(d, within(d, 0, 0, 0, 2, 1, 2), 1000003)
        model.addPhysicalGroup(d - 1, [-front[0], *front[1:]], 1, "wall")
        model.addPhysicalGroup(d - 1, front[:1] + within(d - 1, 1, 0, 0, 1, 1, 1), 20)
        model.addPhysicalGroup(d - 1, front[:2], 21)
        gmsh.option.setNumber("Mesh.MeshSizeMin", 0.6)
        model.mesh.generate(d)
        return gmsh

    return generate


def _shapes(points, rows):
    """Cells or edges by where their corners are, which no numbering changes."""
    places = np.rint(np.pad(points, [(0, 0), (0, 3 - points.shape[1])]) * 1e4 + 0.123).astype(int)
    return {frozenset(map(tuple, places[row].tolist())) for row in rows}


@pytest.fixture
def our_view():
    """All cells, and the regions' cells and the boundaries' edges by name."""

    def view(named):
        mesh = named.mesh
        cells = [row for nodes in mesh.cells.values() for row in nodes]
        assert len(_shapes(mesh.points, cells)) == len(cells)
        return {
            "cells": _shapes(mesh.points, cells),
            "edges": _shapes(mesh.points, mesh.edges),
            "regions": {
                name: _shapes(mesh.points, [cells[k] for k in own])
                for name, own in named.regions.items()
            },
            "boundaries": {
                name: _shapes(mesh.points, mesh.edges[own])
                for name, own in named.boundaries.items()
            },
        }

    return view


@pytest.fixture
def gmsh_view(gmsh):
    """The same, as Gmsh itself tells it of a mesh of first order."""

    def view():
        model, d = gmsh.model, gmsh.model.getDimension()
        tags, coordinates, _ = model.mesh.getNodes()
        points = np.zeros((int(tags.max()) + 1, 3))
        points[tags] = coordinates.reshape(-1, 3)

        def cells(dimension, entity):
            _, tags, nodes = model.mesh.getElements(dimension, entity)
            return [row for t, n in zip(tags, nodes, strict=True) for row in n.reshape(len(t), -1)]

        def edges(dimension, entity):
            kinds = model.mesh.getElementTypes(dimension, entity)
            ends = [model.mesh.getElementEdgeNodes(kind, entity, primary=True) for kind in kinds]
            return np.concatenate(ends).reshape(-1, 2)

        def groups(dimension, parts):
            return {
                model.getPhysicalName(dimension, tag) or str(tag): _shapes(
                    points,
                    [
                        row
                        for entity in model.getEntitiesForPhysicalGroup(dimension, tag)
                        for row in parts(dimension, abs(entity))
                    ],
                )
                for _, tag in model.getPhysicalGroups(dimension)
            }

        return {
            "cells": _shapes(points, cells(d, -1)),
            "edges": _shapes(points, edges(d, -1)),
            "regions": groups(d, cells),
            "boundaries": groups(d - 1, edges),
        }

    return view
