"""Success-rate adaptive differential evolution as a resumable ask/tell optimizer."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from srde_asktell.algorithms.registry import ALGORITHMS, create
from srde_asktell.algorithms.registry import CLASS_NAMES as _CLASS_NAMES
from srde_asktell.algorithms.srde import SRDE
from srde_asktell.optimizer.base import Optimizer, load
from srde_asktell.optimizer.trial import Batch, Trial
from srde_asktell.results.answers import Best, FrontPoint
from srde_asktell.results.pareto import non_dominated
from srde_asktell.results.warnings import MissingConstraintsWarning, SmallBudgetWarning, UnusedResultsWarning
from srde_asktell.space.parameters import Categorical, Float, Int, Ordinal
from srde_asktell.space.region import NoAllowedPointError
from srde_asktell.storage.old_names import provide_old_names as _provide_old_names

_provide_old_names()

__all__ = [
    "ALGORITHMS",
    "APGSKIMODE",
    "CLSRDE",
    "DISH",
    "JADE",
    "JDE",
    "JSO",
    "LLNADE",
    "LNTADE",
    "LSHADE",
    "LSHADERSP",
    "LSHADESPACMA",
    "LSRTDE",
    "MLSLSHADE",
    "NLSHADELBC",
    "NLSHADERSP",
    "RASPSHADE",
    "SHADE",
    "SRDE",
    "Analysis",
    "Batch",
    "Best",
    "Categorical",
    "Effect",
    "Estimate",
    "Experiment",
    "Fitted",
    "Float",
    "FrontPoint",
    "Int",
    "MadDE",
    "MissingConstraintsWarning",
    "NoAllowedPointError",
    "Optimizer",
    "Ordinal",
    "Result",
    "SmallBudgetWarning",
    "Trial",
    "UnusedResultsWarning",
    "analyze",
    "create",
    "load",
    "minimize",
    "minimize_async",
    "non_dominated",
    "read_history",
    "run_program",
    "scipy_method",
]

if TYPE_CHECKING:
    from srde_asktell.algorithms.apgsk_imode import APGSKIMODE
    from srde_asktell.algorithms.cl_srde import CLSRDE
    from srde_asktell.algorithms.dish import DISH
    from srde_asktell.algorithms.jade import JADE
    from srde_asktell.algorithms.jde import JDE
    from srde_asktell.algorithms.jso import JSO
    from srde_asktell.algorithms.l_ntade import LNTADE
    from srde_asktell.algorithms.l_shade import LSHADE
    from srde_asktell.algorithms.l_shade_rsp import LSHADERSP
    from srde_asktell.algorithms.l_srtde import LSRTDE
    from srde_asktell.algorithms.ll_nade import LLNADE
    from srde_asktell.algorithms.lshade_spacma import LSHADESPACMA
    from srde_asktell.algorithms.madde import MadDE
    from srde_asktell.algorithms.mls_lshade import MLSLSHADE
    from srde_asktell.algorithms.nl_shade_lbc import NLSHADELBC
    from srde_asktell.algorithms.nl_shade_rsp import NLSHADERSP
    from srde_asktell.algorithms.rasp_shade import RASPSHADE
    from srde_asktell.algorithms.shade import SHADE
    from srde_asktell.analysis.analysis import Analysis
    from srde_asktell.analysis.api import analyze
    from srde_asktell.analysis.figures import Effect, Estimate, Fitted
    from srde_asktell.experiment.api import Experiment
    from srde_asktell.experiment.journal import read_history
    from srde_asktell.runner.api import minimize, minimize_async
    from srde_asktell.runner.programs.api import run_program
    from srde_asktell.runner.result import Result
    from srde_asktell.scipy_adapter import scipy_method
else:
    # Imported on first use, so that plain ask/tell does not wait for them.
    _LAZY = {
        **{kind: f"algorithms.{name.replace('-', '_')}" for name, kind in _CLASS_NAMES.items()},
        "Analysis": "analysis.analysis",
        "Effect": "analysis.figures",
        "Estimate": "analysis.figures",
        "Fitted": "analysis.figures",
        "analyze": "analysis.api",
        "Experiment": "experiment.api",
        "Result": "runner.result",
        "minimize": "runner.api",
        "minimize_async": "runner.api",
        "read_history": "experiment.journal",
        "run_program": "runner.programs.api",
        "scipy_method": "scipy_adapter",
    }

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(f"{__name__}.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
