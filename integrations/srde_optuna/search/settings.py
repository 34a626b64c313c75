"""What the user chose, and the optimizers made from it."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from srde_asktell import Float, Optimizer, SmallBudgetWarning, create
from srde_asktell.adapters import Parameter, Studies, check_options
from srde_optuna.space.known_constraint import Rule
from srde_optuna.storage.constraints import ConstraintsFunc


@dataclass(frozen=True)
class SamplerSettings:
    """The sampler's arguments, with the objectives and the related studies of one study."""

    algorithm: str
    budget: int | None
    seed: int | None
    options: dict[str, Any]
    constraints_func: ConstraintsFunc | None
    known_constraint: Rule | None = None
    objectives: int = 1
    related: Studies = field(default_factory=Studies)

    @property
    def avoids_repeats(self) -> bool:
        """The published algorithms may try a point again, and must stay as published."""
        return self.algorithm == "srde"

    @property
    def is_modelled(self) -> bool:
        return self.algorithm == "srde" and self.options.get("screening", True)

    def create(self, space: Mapping[str, Parameter], is_fit: bool = False) -> Optimizer:
        options = self.options | ({"least_squares": True} if is_fit else {})
        if not is_fit and (related := self.related.sharing(space)):
            options["related"] = related
        return create(self.algorithm, space, self.budget, self.seed, objectives=self.objectives, **options)

    def check_for_fit(self) -> None:
        if not self.is_modelled:
            self.create({"x": Float(0, 1)}, is_fit=True)  # which says why not

    def seed_for(self, *purpose: object) -> int:
        """A seed that depends on the study's and on what it is for."""
        return (self.seed or 0) << 32 | zlib.crc32(ascii(purpose).encode())

    def checked(self) -> SamplerSettings:
        """Have the core refuse bad arguments now, not in the middle of a study."""
        if given := sorted(self.options.keys() & {"maximize", "objectives"}):
            raise TypeError(
                f"SRDESampler takes no {given[0]}: pass directions to optuna.create_study instead"
            )
        if self.options.get("fidelity") is not None:
            raise TypeError(
                "SRDESampler takes no fidelity, as Optuna cannot pass one to the objective: "
                "use a pruner, or srde_asktell.minimize"
            )
        check_options(self.algorithm, self.options, "constraints_func", "related", "time_budget")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SmallBudgetWarning)  # that depends on the real space
            probe = self.create({"x": Float(0, 1), "y": Float(0, 1)})
            if self.related:
                self.create(dict.fromkeys(self.related[0]["params"], Float(0, 1)))
        return replace(self, budget=probe.budget, seed=None if self.seed is None else probe.seed)
