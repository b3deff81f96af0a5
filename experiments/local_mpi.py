"""Open MPI on one machine, with any number of ranks, for the benchmark and the tests."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",  # as in a container
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,sm",  # shared memory, and loopback for the start
    "OMPI_MCA_osc": "sm",
    "PRTE_MCA_if_include": "lo",
    "PMIX_MCA_ptl_base_if_include": "lo",
    "OMPI_MCA_mpi_yield_when_idle": "1",  # there may be more ranks than cores
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "experiments")]),
    "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")]),
}


def mpiexec(ranks: int, *arguments: object, seconds: int = 200) -> str:
    """What Python prints on these ranks. A launch that fails, or takes too long, is an error."""
    command = ["mpiexec", "--timeout", seconds, "-n", ranks, sys.executable, *arguments]
    done = subprocess.run(
        list(map(str, command)),
        env=os.environ | ENVIRONMENT,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=seconds + 30,
    )
    if done.returncode:
        raise ChildProcessError(f"mpiexec ended with {done.returncode}:\n{done.stderr[:6000]}")
    return done.stdout
