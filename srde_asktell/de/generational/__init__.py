"""SHADE's family. `scheme` is the papers' algorithm, and `fast` speeds it up."""

from srde_asktell.de.generational.fast import Generational
from srde_asktell.de.generational.scheme import GenerationalRules

__all__ = ["Generational", "GenerationalRules"]
