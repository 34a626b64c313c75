"""The names by which older pickles know classes that have since moved or gone.

`pickle.load` looks a class up in the module that it names, and offers no other hook. So each package that has
lost a name calls `provide_old_names` when it is imported.
"""

from __future__ import annotations

import sys
from importlib import import_module
from typing import Any

from srde_asktell.arrays import Floats

_MODULES = {
    "srde_asktell.runner.events": "srde_asktell.record.events",
    "srde_asktell.runner.experiment": "srde_asktell.record.experiment",
    "srde_asktell.runner.history": "srde_asktell.record.history",
    "srde_asktell.space.named_vector": __name__,
}
_CLASSES = {
    "srde_asktell.runner.evaluation.Evaluation": "srde_asktell.record.events.Evaluation",
    "srde_asktell.runner.returns.Outputs": "srde_asktell.core.told.outputs.Outputs",
    "srde_asktell.space.naming._SequenceParams": "builtins.dict",
    "srde_asktell.space.space._NamedSequence": "builtins.dict",
}


class NamedVector:
    """What a function got for a named tuple of parameters. It opens as the dict that it would get now."""

    @staticmethod
    def of(x: Floats, params: dict[str, Any] | None) -> dict[str, Any] | Floats:
        return x if params is None else params


def provide_old_names(package: str) -> None:
    for old, new in _MODULES.items():
        if old.startswith(package):
            sys.modules[old] = import_module(new)
    for old, new in _CLASSES.items():
        if old.startswith(package):
            (old_module, old_name), (module, name) = old.rsplit(".", 1), new.rsplit(".", 1)
            setattr(import_module(old_module), old_name, getattr(import_module(module), name))
