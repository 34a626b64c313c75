"""The algorithms of srde-asktell as Nevergrad optimizers. Importing this registers them by class name."""

from srde_asktell.adapters import require_extra

require_extra("nevergrad", "nevergrad")

from srde_nevergrad.configured import ParametrizedSRDE, register_algorithms  # noqa: E402

__all__ = ["ParametrizedSRDE"]

register_algorithms()
