"""Algorithms by name."""

import inspect
from collections.abc import Collection, Iterable, Iterator, Mapping
from importlib import import_module
from typing import Any

from srde_asktell.optimizer.base import Optimizer
from srde_asktell.space.space import SpaceLike
from srde_asktell.validation import as_one_of

# Each class is in the module of its name, with "_" for "-".
CLASS_NAMES = {
    "srde": "SRDE",
    "l-srtde": "LSRTDE",
    "cl-srde": "CLSRDE",
    "l-ntade": "LNTADE",
    "ll-nade": "LLNADE",
    "rasp-shade": "RASPSHADE",
    "jde": "JDE",
    "jade": "JADE",
    "shade": "SHADE",
    "l-shade": "LSHADE",
    "jso": "JSO",
    "dish": "DISH",
    "l-shade-rsp": "LSHADERSP",
    "nl-shade-rsp": "NLSHADERSP",
    "nl-shade-lbc": "NLSHADELBC",
    "lshade-spacma": "LSHADESPACMA",
    "apgsk-imode": "APGSKIMODE",
    "mls-lshade": "MLSLSHADE",
    "madde": "MadDE",
}


class _Registry(Mapping[str, type[Optimizer]]):
    """Imports an algorithm when it is first wanted, so that a program waits only for those it uses."""

    def __getitem__(self, name: str) -> type[Optimizer]:
        class_name = CLASS_NAMES[name]
        kind: type[Optimizer] = getattr(import_module(f"{__package__}.{name.replace('-', '_')}"), class_name)
        return kind

    def __iter__(self) -> Iterator[str]:
        return iter(CLASS_NAMES)

    def __len__(self) -> int:
        return len(CLASS_NAMES)

    def __repr__(self) -> str:
        return repr(dict(self))


ALGORITHMS: Mapping[str, type[Optimizer]] = _Registry()
"""A read-only mapping from the name of each algorithm, such as "srde" or "l-shade", to its class."""


def create(
    name: str, space: SpaceLike, budget: int | None = None, seed: int | None = None, **options: Any
) -> Optimizer:
    """Make an optimizer by name.

    Args:
        name: A key of `ALGORITHMS`, such as "srde" or "l-shade".
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told.
        seed: Makes the run repeatable.
        **options: Keyword arguments of that algorithm's class, such as `maximize` and `known_constraint`.
    """
    check_options(name, options)
    return ALGORITHMS[name](space, budget, seed, **options)


def check_options(
    name: str, options: Iterable[str], *, own: Collection[str] = (), withheld: Collection[str] = ()
) -> None:
    """Refuse what an algorithm does not take. The error offers an adapter's `own`, and none `withheld`."""
    kind = ALGORITHMS[as_one_of("the algorithm's name", name, ALGORITHMS)]
    known = [key for key, arg in inspect.signature(kind).parameters.items() if arg.kind is arg.KEYWORD_ONLY]
    for option in options:
        if option in ("fidelity", "least_squares", "related", "time_budget") and option not in known:
            raise TypeError(f"{name} keeps to its paper, which has no {option}: use 'srde', or leave it out")
        if option not in known:
            offered = ", ".join(
                key for key in dict.fromkeys((*known, *own)) if key in own or key not in withheld
            )
            raise TypeError(f"{name} has no option {option!r}; its options are: {offered or 'none'}")
