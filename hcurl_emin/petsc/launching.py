"""Starting the ranks of `solver=petsc`, on this machine or in an allocation of SLURM's."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from hcurl_emin.validation import SettingError

# Any of these is the number of copies of this process that a launcher has started.
GROUP_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
# What `hypre_library` sets for its one process. Ranks that inherit it cannot reach one another.
SINGLE_PROCESS = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_btl": "self"}


@contextmanager
def shared_folder() -> Iterator[Path]:
    """A temporary folder that all ranks see. A cluster's nodes share the working directory."""
    parent = Path.cwd() if "SLURM_JOB_ID" in os.environ else None
    with TemporaryDirectory(prefix=".ranks-", dir=parent) as folder:
        yield Path(folder)


def launch(launcher: str, ranks: int, folder: Path) -> None:
    """Run `hcurl_emin.petsc.ranks` on the folder. What the ranks print goes to our output."""
    if any(int(os.environ.get(name, 1)) > 1 for name in GROUP_SIZES):
        raise SettingError(
            "solver=petsc starts its ranks itself, but this process is already one of several. "
            "Run the command once, without mpiexec or srun in front, and set solver.ranks."
        )
    name, *flags = shlex.split(launcher) or [""]
    # The launcher beside this Python belongs to its MPI, even if its environment is not active.
    places = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    if not (program := shutil.which(name, path=places)):
        raise SettingError(f"solver.launcher={launcher!r} was not found. Name your MPI's mpiexec.")
    # Under `-m mpi4py`, an error on one rank ends all of them.
    python = sys.executable, "-m", "mpi4py", "-m", "hcurl_emin.petsc.ranks", str(folder)
    command = [program, *flags, "-n", str(ranks), *python]
    with (folder / "errors.txt").open("w+", errors="replace") as errors:
        environment = _environment(Path(program).name)
        process = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stderr=errors
        )
        try:
            process.wait()
        finally:
            process.terminate()  # on an interrupt; a killed launcher leaves its ranks behind
            process.wait()
        errors.seek(0)
        if process.returncode or not (folder / "result.json").exists():
            text = errors.read().strip()  # each rank may have written the same traceback
            text = text if len(text) < 6000 else f"{text[:3000]}\n[...]\n{text[-3000:]}"
            raise ChildProcessError(
                f"`{launcher} -n {ranks}` ended with the code {process.returncode} and no result. "
                f"It reported:\n{text}"
            )


def _environment(program: str) -> dict[str, str]:
    environment = {k: v for k, v in os.environ.items() if SINGLE_PROCESS.get(k) != v}
    in_step_on_one_node = "SLURM_STEP_ID" in environment and os.getenv("SLURM_NNODES") == "1"
    if in_step_on_one_node and program != "srun":
        # Submitit's job is one task with several CPUs, in which mpiexec would count one slot.
        environment = {k: v for k, v in environment.items() if not k.startswith("SLURM_")}
    paths = [str(Path(__file__).resolve().parents[2]), environment.get("PYTHONPATH")]
    return environment | {
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
