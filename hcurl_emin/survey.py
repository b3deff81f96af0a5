"""What a matrix and its gradient tell of the cells and the materials."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hcurl_emin._kernels import cells
from hcurl_emin.sparse.csr import arrays
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.symmetric import Symmetric

# Around a node of one material, the edges' energies differ by less than this on Netgen's cubes.
HIGH_CONTRAST = 30.0
# Fewer such nodes than this share are the stray slivers of such a mesh, which CG deals with.
FEW_NODES = 0.002
# σ jumps between two nodes if the energies of their gradients differ by this factor.
# Tuned on the devices of `problems.devices`, as time steps.
JUMP = 30.0
# A cell is flat if |aᵢⱼ|/√(aᵢᵢ·aⱼⱼ) is above this for two of its edges. In two dimensions the bound
# is higher. Tuned on the laminations and the motor, and checked on Netgen's cube and square.
FLAT, HIGHER_IN_2D = 0.65, 0.22
# On a two-dimensional mesh an edge couples to at most six, and so a mean row is shorter than this.
PLANAR_ROW = 9
# So many nodes tell what cells a mesh has. A mesh with fewer other cells than about this share
# counts as simplicial. Neither is tuned.
SAMPLE, FEW_OTHER_CELLS = 200, 0.01


@dataclass(frozen=True)
class Survey:
    """Each finding is made when it is first read."""

    edges: Symmetric
    gradient: Gradient
    magnitude: np.ndarray  # of the diagonal
    mass: np.ndarray  # the energy of each node's gradient, and zero where that is only rounding

    @property
    def is_planar(self) -> bool:
        return self.edges.nonzeros <= PLANAR_ROW * len(self.edges)

    @cached_property
    def is_simplicial(self) -> bool:
        """Whether any two nodes of a cell share an edge."""
        mesh, step = (arrays(self.gradient.Dt), self.gradient.ends), len(self.mass) // SAMPLE + 1
        met, strangers = cells.count_strangers(self.edges.upper, *mesh, step)
        return bool(strangers <= FEW_OTHER_CELLS * met)

    @cached_property
    def edge_energies(self) -> np.ndarray:
        """Of a unit voltage on each edge, however the caller has scaled the unknowns."""
        return self.magnitude * self.gradient.scale**2

    @cached_property
    def extreme_energies(self) -> tuple[np.ndarray, np.ndarray]:
        """The smallest and the largest of those at each node."""
        return self.gradient.extremes_at_nodes(self.edge_energies)

    @cached_property
    def high_contrast_nodes(self) -> np.ndarray:
        """Those at a jump in μ, on a very good conductor, or in badly shaped cells."""
        smallest, largest = self.extreme_energies
        nodes = np.flatnonzero(largest > HIGH_CONTRAST * smallest)
        return nodes if len(nodes) > FEW_NODES * len(largest) else nodes[:0]

    @cached_property
    def flatness(self) -> np.ndarray:
        """The largest |aᵢⱼ|/√(aᵢᵢ·aⱼⱼ) among the edges of each node, on the scale of `FLAT`."""
        scale = np.where(self.magnitude > 0, self.magnitude, np.inf) ** -0.5
        cells.largest_scaled_entries(self.edges.upper, scale, largest := np.zeros(len(scale)))
        return self.gradient.extremes_at_nodes(largest)[1] - HIGHER_IN_2D * self.is_planar

    @cached_property
    def surface(self) -> np.ndarray:
        """A mask of the nodes beside a much worse conductor."""
        surface, ends = np.zeros(len(self.mass), np.bool_), self.gradient.ends
        if self.mass.max(initial=0.0) > JUMP * self.mass.min(initial=np.inf):
            masses = np.append(self.mass, np.nan)[ends]
            surface[ends[masses > JUMP * masses[:, ::-1]]] = True
        return surface

    @property
    def has_jumps(self) -> bool:
        return bool(self.surface.sum() > FEW_NODES * len(self.mass))

    def stiffness_along_lines(self) -> np.ndarray:
        """For each edge, about the squared aspect ratio of the cells that it is a short side of.

        On hexahedra and prisms the field is smooth along such edges: each of the long edges nearly
        cancels against its one or two copies that lie opposite it.
        """
        A, gradient, stiffness = self.edges, self.gradient, np.zeros(len(self.edges))
        mesh = arrays(gradient.Dt), gradient.ends, gradient.scale
        cells.stiffness_along_lines(A.upper, self.edge_energies, *mesh, stiffness)
        return stiffness
