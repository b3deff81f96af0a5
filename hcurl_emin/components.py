"""The library's own components, and the strings that stand for them.

Examples
--------
>>> from hcurl_emin import components, emin_solver
>>> from hcurl_emin.problems.model import model_problem
>>> problem = model_problem(mesh="tri", n=30)
>>> ml = emin_solver(problem.A, problem.D, smoother=components.Chebyshev(degree=4), cycle="F")
>>> ml.components["cycle"]
FCycle(overcorrection=1.15)
"""

import warnings
from dataclasses import fields, is_dataclass, replace
from typing import Any, Literal, TypeVar

from hcurl_emin.coarsening.classical import RugeStuben, SmoothedAggregation
from hcurl_emin.coarsening.sparse_aggregation import SparseAggregation
from hcurl_emin.multigrid.cg import CG
from hcurl_emin.multigrid.coarsest import DirectSolve, SmoothingSolve
from hcurl_emin.multigrid.cycle import CheapWCycle, FCycle, VCycle, WCycle
from hcurl_emin.multigrid.gmres import GMRES
from hcurl_emin.relaxation.chebyshev import Chebyshev
from hcurl_emin.relaxation.hiptmair import SplitHiptmair, SymmetricHiptmair
from hcurl_emin.relaxation.patches import VertexPatches
from hcurl_emin.transfer.minimization import ProjectedCG, ProjectedJacobi
from hcurl_emin.transfer.start import AllOnes, LeastNorm, Whitney
from hcurl_emin.validation import SettingError, choose

SHORTHANDS: dict[str, dict[str, type]] = {
    "coarsening": {
        "sparse_aggregation": SparseAggregation,
        "smoothed_aggregation": SmoothedAggregation,
        "ruge_stuben": RugeStuben,
    },
    "start": {"whitney": Whitney, "least_norm": LeastNorm, "ones": AllOnes},
    "minimizer": {"jacobi": ProjectedJacobi, "cg": ProjectedCG},
    "smoother": {
        "split": SplitHiptmair,
        "symmetric": SymmetricHiptmair,
        "chebyshev": Chebyshev,
        "patches": VertexPatches,
    },
    "coarse_solver": {"direct": DirectSolve, "smoothing": SmoothingSolve},
    "cycle": {"V": VCycle, "W": WCycle, "cheap_W": CheapWCycle, "F": FCycle},
    "krylov": {"cg": CG, "gmres": GMRES},
}
# The flat keywords, each with the kind of component whose field of that name it sets.
FLAT_KEYWORDS = {
    "drop_tol": "coarsening",
    "truncation": "coarsening",
    "omega": "minimizer",
    "iterations": "minimizer",
    "sweeps": "smoother",
    "overcorrection": "cycle",
}
_METHODS = {"coarsening": "coarsen", "start": "start", "minimizer": "minimize", "krylov": "iterate"}

CoarseningName = Literal["sparse_aggregation", "smoothed_aggregation", "ruge_stuben"]
StartName = Literal["whitney", "least_norm", "ones"]
MinimizerName = Literal["jacobi", "cg"]
SmootherName = Literal["split", "symmetric", "chebyshev", "patches"]
CoarseSolverName = Literal["direct", "smoothing"]
CycleName = Literal["V", "W", "cheap_W", "F"]
KrylovName = Literal["cg", "gmres"]

Number = TypeVar("Number", int, float)


class _PresetInt(int):
    pass


class _PresetFloat(float):
    pass


def preset(value: Number) -> Number:
    """Mark the default of a flat keyword: it holds for a string, and yields to an object."""
    return _PresetInt(value) if isinstance(value, int) else _PresetFloat(value)


def resolve(kind: str, choice: Any, **flat: Any) -> Any:
    """The component that a string or an object stands for, with the flat keywords set in it."""
    given = {key: v for key, v in flat.items() if not isinstance(v, _PresetInt | _PresetFloat)}
    if isinstance(choice, str):
        component = choose(kind, choice, SHORTHANDS[kind])()
        # Adding zero takes the mark off.
        values = {key: given[key] if key in given else value + 0 for key, value in flat.items()}
        for key in given.keys() - {f.name for f in fields(component)}:
            # A config passes every keyword, so one that has its default was not asked for.
            if all(given[key] != getattr(other, key, None) for other in SHORTHANDS[kind].values()):
                names = ", ".join(f.name for f in fields(component))
                warnings.warn(
                    f"{key}={given[key]!r} has no effect on {kind}={choice!r}, whose settings are: "
                    f"{names}.",
                    stacklevel=3,
                )
        return replace(component, **{k: v for k, v in values.items() if hasattr(component, k)})
    method = _METHODS.get(kind, "setup")
    if isinstance(choice, type):
        raise SettingError(f"{kind} must be an object, not a class: pass {choice.__name__}().")
    if not callable(getattr(choice, method, None)):
        raise SettingError(
            f"{kind}={choice!r} has no method `{method}`. Give an object that has one (see "
            f"hcurl_emin.protocols), or choose from: {', '.join(SHORTHANDS[kind])}."
        )
    for other, classes in SHORTHANDS.items():  # three kinds have a method `setup`
        if other != kind and type(choice) in classes.values():
            raise SettingError(
                f"{choice!r} is a {other.replace('_', ' ')}, so pass it as {other}=."
            )
    for key in given.keys() - {f.name for f in (fields(choice) if is_dataclass(choice) else ())}:
        raise SettingError(f"{key} is set, but the {kind} {choice!r} has no field of that name.")
    return replace(choice, **given) if given else choice


def textbook_parts(smoother: Any, sweeps: int, cycle: Any) -> dict[str, Any]:
    """The components of the methods that ours is compared with."""
    return {
        "smoother": resolve("smoother", smoother, sweeps=sweeps),
        "coarse_solver": DirectSolve(),
        "cycle": resolve("cycle", cycle, overcorrection=preset(1.0)),
        "krylov": CG(),
    }
