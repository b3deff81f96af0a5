"""From a file's labels to the names of regions and boundaries, so that no two are confused."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from hcurl_emin.files.content import warn
from hcurl_emin.files.mesh_formats.raw import SIDES, Group, RawMesh

# Cell data that numbers the regions, as various programs name it, the most telling first.
_USUAL_LABELS = (
    "gmsh:physical",
    "medit:ref",
    "material",
    "attribute",
    "region",
    "cell_?tags",
    "CellEntityIds",
    "netgen:index",
    r"\w+:(ref|tag|material)",
    "(mat|material|region|subdomain|domain|block|object)[_ ]?(s|ids?|index)?",
)
# scikit-fem marks the sides of a cell by bits, in its own order.
_SKFEM_SIDES = SIDES | {
    "tetra": [SIDES["tetra"][k] for k in (3, 0, 2, 1)],
    "hexahedron": [SIDES["hexahedron"][k] for k in (3, 4, 0, 2, 5, 1)],
}


def add_groups_from_cell_data(raw: RawMesh, choice: str) -> list[str]:
    """Make groups of the cell data `choice`, or of that with a usual name, and return remarks."""
    _add_scikit_fem_sets(raw)
    arrays = [name for name in raw.cell_data if not name.startswith("skfem:")]
    if choice and choice not in arrays:
        raise ValueError(
            f"it has no cell data {choice!r}. It has: {', '.join(arrays) or 'none'}. "
            "Name one of those after the colon, or give the path alone."
        )
    if not choice and any(group.number not in ("", "0") for group in raw.groups):
        return []
    usual = [n for label in _USUAL_LABELS for n in arrays if re.fullmatch(label, n, re.IGNORECASE)]
    # A name that is spelled as usual goes before one that differs in its capitals.
    chosen = choice or min(usual, key=lambda name: name not in _USUAL_LABELS, default="")
    if chosen:
        unnumbered = [group for group in raw.groups if not group.number]
        raw.groups = raw.groups_of(raw.cell_data[chosen]) + unnumbered
    others = [
        name
        for name in arrays
        if name != chosen and all(part.dtype.kind in "iu" for part in raw.cell_data[name].values())
    ]
    if choice or not others:
        return []
    taken = f"The labels are the cell data {chosen}. " if chosen else ""
    return [f"{taken}To take labels from {' or '.join(others)}, add :{others[0]} to the path."]


def _add_scikit_fem_sets(raw: RawMesh) -> None:
    for name, marks in raw.cell_data.items():
        group = Group("set", name=name[len("skfem:s:") :])
        if name.startswith("skfem:s:"):
            group.members = [(place, np.flatnonzero(own)) for place, own in marks.items()]
        elif name.startswith("skfem:b:"):
            block = raw.blocks[0]
            for bit, corners in enumerate(_SKFEM_SIDES.get(block.kind, [])):
                raw.add_faces(group, block.corners[marks[0].astype(int) >> bit & 1 > 0][:, corners])
        else:
            continue
        raw.groups.append(group)


def by_name(groups: Sequence[tuple[Group, np.ndarray]]) -> dict[str, np.ndarray]:
    """The cells or edges of each group under its name, or its number, or both.

    A name that several groups share covers them all, and each is also known by its number. A
    number that is taken, by a name or by an earlier group, gets a prefix, as in `curve_3`. A node
    set yields to a group of the same name, which tells the edges exactly.
    """
    uses = Counter(group.name for group, _ in groups if group.name)
    exact = {group.name for group, _ in groups if group.nodes is None}
    parts: dict[str, list[np.ndarray]] = {}
    for group, members in groups:
        if group.name and (group.nodes is None or group.name not in exact):
            parts.setdefault(group.name, []).append(members)
        if not group.number or (uses[group.name] == 1 and not group.known_by_number):
            continue
        if group.name == group.number and uses[group.name] == 1:
            continue
        key = group.number
        while key in uses or key in parts:
            key = f"{group.category}_{key}"
        if group.number in uses and not group.name:
            warn(
                f"{group.number!r} is the name of one group and the number of another. "
                f"The second is called {key}."
            )
        parts[key] = [members]
    return {name: np.unique(np.concatenate(members)) for name, members in parts.items()}
