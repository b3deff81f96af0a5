"""The preconditioner that PETSc's KSP calls."""

from dataclasses import asdict, fields, replace
from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

from hcurl_emin._parallel import using_threads
from hcurl_emin.multigrid.method import SLOWEST_COARSENING
from hcurl_emin.petsc.aggregation import coarsen
from hcurl_emin.petsc.cycle import Cycle
from hcurl_emin.petsc.events import event, setup_phase
from hcurl_emin.petsc.layout import on_all_ranks
from hcurl_emin.petsc.level import DistributedLevel
from hcurl_emin.petsc.settings import Settings
from hcurl_emin.petsc.system import finest_level
from hcurl_emin.petsc.transfer import prolongator
from hcurl_emin.validation import SettingError


class EminPC:
    """SpHcurlAMG as the Python context of a PETSc preconditioner, distributed like its matrix.

    Use it as ``pc.setType("python")`` and ``pc.setPythonContext(EminPC(G))``, with conjugate
    gradients. PETSc calls the methods. Bad input raises the same error on every rank, in the setup.

    Parameters
    ----------
    G : PETSc.Mat
        The lowest-order discrete gradient, edges x nodes, with the rows distributed like A's.
    **settings
        Fields of `Settings`. An option such as ``-pc_emin_omega``, under the prefix of the
        preconditioner, overrides the keyword.

    Attributes
    ----------
    levels : list
        After the setup, the levels from the finest down. Each has the PETSc matrices `A`, `G`, `P`
        and `P_nodal`, and its sizes in the dict `summary`.
    settings : Settings
        After the setup, the values in effect.
    """

    def __init__(self, G: PETSc.Mat, **settings: Any) -> None:
        self.G, self._keywords, self.settings = G, settings, Settings()
        self.levels: list[DistributedLevel] = []
        self._cycle: Cycle | None = None

    @property
    def visits(self) -> list[int]:
        """How often the cycle visits each level, for each visit to the one above."""
        return self._cycle.visits if self._cycle else []

    def setUp(self, pc: PETSc.PC) -> None:
        """Build the levels. PETSc calls this before the first solve, and after A has changed."""
        self.reset(pc)
        comm, prefix = pc.getComm().tompi4py(), f"{pc.getOptionsPrefix() or ''}pc_emin_"
        PETSc.garbage_cleanup(pc.getComm())  # frees the levels of an earlier matrix
        with on_all_ranks(comm):
            settings = _settings(self._keywords, prefix)
        if any(other != settings for other in comm.allgather(settings)):
            raise SettingError("The ranks have different settings for EminPC. Give all the same.")
        with using_threads(1):
            with event("SetUp", 0), setup_phase(comm, "Inspect"):
                finest = finest_level(pc.getOperators()[1], self.G)
            # Coarse levels miss the field in the corners of a Dirichlet boundary.
            has_boundary = comm.allreduce(finest.D.local.nnz < 2 * len(finest.edges), MPI.LOR)
            sweeps = settings.sweeps or (2 if has_boundary else 1)
            levels = _levels(finest, settings)
            self._cycle = Cycle(levels, settings.chosen_cycle, sweeps, f"{prefix}coarse_")
        self.levels, self.settings = levels, replace(settings, sweeps=sweeps)

    def apply(self, pc: PETSc.PC, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """Set x to one cycle's approximation of A⁻¹b."""
        assert self._cycle, "PETSc sets a preconditioner up before it applies it"
        with using_threads(1):
            self._cycle(b, x)

    def applyTranspose(self, pc: PETSc.PC, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """The same as `apply`, since the cycle is symmetric."""
        self.apply(pc, b, x)

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        """Print the settings and the levels, for ``-ksp_view``."""
        if viewer.getType() != PETSc.Viewer.Type.ASCII:
            return
        if not self._cycle:
            viewer.printfASCII("  not set up yet\n")
            return
        table = [level.summary for level in self.levels]
        complexity = sum(row["nonzeros"] for row in table) / table[0]["nonzeros"]
        columns = "edges", "nodes", "nonzeros", "ranks"
        lines = [
            ", ".join(f"{key}={value}" for key, value in asdict(self.settings).items()),
            f"{len(table)} levels, operator complexity {complexity:.3f}",
            "level" + "".join(f"{name:>15}" for name in (*columns, "visits")),
        ]
        for depth, (row, visits) in enumerate(zip(table, self.visits, strict=True)):
            lines.append(f"{depth:>5}{''.join(f'{row[k]:>15,}' for k in columns)}{visits:>15}")
        for line in (*lines, "Coarsest solve:"):
            viewer.printfASCII(f"  {line}\n")
        viewer.pushASCIITab()
        self._cycle.coarse_solve.ksp.view(viewer)
        viewer.popASCIITab()

    def reset(self, pc: PETSc.PC) -> None:
        """Let go of the levels."""
        self.levels, self._cycle = [], None


def _settings(keywords: dict[str, Any], prefix: str) -> Settings:
    """The keywords, overridden by PETSc's options."""
    options, names = PETSc.Options(prefix), [field.name for field in fields(Settings)]
    for name in sorted(keywords.keys() - names):
        raise SettingError(f"{name} is not a setting of EminPC. Choose from: {', '.join(names)}.")
    given: dict[str, Any] = {
        name: _parsed(options.getString(name)) for name in names if options.hasName(name)
    }
    return Settings(**keywords | given)


def _parsed(text: str) -> int | float | str:
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _levels(finest: DistributedLevel, settings: Settings) -> list[DistributedLevel]:
    levels = [finest]
    while len(levels) < settings.max_levels:
        level, edges = levels[-1], levels[-1].edges.layout.total
        if edges <= settings.max_coarse or level.D.layout.total == 0:
            break
        with setup_phase(level.comm, "SetUp", level.depth):
            with event("Aggregate"):
                P_nodal, aggregates = coarsen(level, settings.coarsening, settings.nodes_per_rank)
            P, D_coarse = prolongator(level, P_nodal, aggregates, settings.minimizer)
            if not 0 < P.layout.total <= SLOWEST_COARSENING * edges:
                break
            levels.append(level.coarser(P, P_nodal, D_coarse))
    return levels
