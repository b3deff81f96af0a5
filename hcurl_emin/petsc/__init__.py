"""The method on PETSc's distributed matrices, over MPI. `EminPC` needs petsc4py and mpi4py."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from hcurl_emin.petsc.settings import Settings

if TYPE_CHECKING:
    from hcurl_emin.petsc.preconditioner import EminPC

__all__ = ["EminPC", "Settings"]


def require_petsc() -> None:
    """Raise an ImportError that says what to install. It starts no MPI, as an import would."""
    for name in ("petsc4py", "mpi4py"):
        if find_spec(name) is None:
            raise ImportError(
                f"The distributed preconditioner needs {name}. Create the conda environment "
                "environment-petsc.yml, or run `conda install -c conda-forge petsc4py mpi4py`."
            )


def __getattr__(name: str) -> Any:
    if name != "EminPC":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_petsc()
    from hcurl_emin.petsc.preconditioner import EminPC

    return EminPC
