"""Pictures of a run. Each takes a `Result`, an `Experiment` or a history, and returns the axes it drew on."""

try:
    import matplotlib as _matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("srde_asktell.plot needs Matplotlib: install srde-asktell[plot]") from error

from srde_asktell.plot.progress import adaptation, convergence
from srde_asktell.plot.tradeoffs import front
from srde_asktell.plot.workers import timeline

__all__ = ["adaptation", "convergence", "front", "timeline"]
