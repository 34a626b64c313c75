"""The names by which older pickles know classes that have since moved or gone.

`pickle.load` looks a class up in the module that it names, and offers no other hook. So each module that is
gone has a stand-in, which imports nothing until a pickle asks for one of its names.
"""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# For each module that is gone, the one that has its classes now. "" is the package, with its public names.
_MODULES = {
    "advice": "",
    "analysis.landscape": "analysis.model",
    "core.optimizer": "",
    "core.told.measures": "storage.old_runs",
    "core.told.outputs": "storage.old_runs",
    "core.trial": "",
    "core.warnings": "",
    "parameters": "",
    "parts.search": "de.search",
    "record.events": "storage.old_runs",
    "record.experiment": "",
    "record.history": "storage.old_runs",
    "record.sheets.header": "sheets.header",
    "record.sheets.round_trip": "experiment.round_trip",
    "runner.events": "storage.old_runs",
    "runner.experiment": "",
    "runner.history": "storage.old_runs",
    "space.named_vector": "storage.old_names",
    "trial": "",
}
_PACKAGES = "core", "core.told", "parts", "record", "record.sheets"
# The classes that a module has lost.
_CLASSES = {
    "space.naming": {"_SequenceParams": dict},
    "space.space": {"_NamedSequence": dict},
}


class NamedVector:
    """What a function got for a named tuple of parameters. It opens as the dict that it would get now."""

    @staticmethod
    def of(x: Any, params: dict[str, Any] | None) -> Any:
        return x if params is None else params


class _GoneModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        successor = _MODULES.get(self.__name__.removeprefix("srde_asktell."))
        if successor is None or name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module(f"srde_asktell.{successor}".rstrip(".")), name)


def provide_old_names() -> None:
    for name in (*_PACKAGES, *_MODULES):
        sys.modules[f"srde_asktell.{name}"] = _GoneModule(f"srde_asktell.{name}")
    for name, classes in _CLASSES.items():
        vars(import_module(f"srde_asktell.{name}")).update(classes)
