"""The figures that an analysis gives."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NoReturn, TypeVar

CAUTIONS_JOINT = "; "
# Below this chance in either direction, stated errors do not agree with a fit.
UNLIKELY = 0.005
Objective = int | str
AnyFigure = TypeVar("AnyFigure")


@dataclass(frozen=True)
class Estimate:
    """What a setting would give, on average over many evaluations.

    Attributes:
        value: The estimate. The true value is as likely to be above it as below.
        low: The lower end of a 90% interval for the true value. With noise, single results scatter further.
        high: The upper end.
        caution: Why not to rely on this estimate, if there is a reason.
        chance_feasible: The chance that the true values meet every limit and constraint. It is 1 if there are
            none, and 0 if the setting breaks a rule.
        limits: An estimate for each of those: by a limit's name, or as `constraint_0` or `constraint_<name>`.
    """

    value: float
    low: float
    high: float
    caution: str | None = None
    chance_feasible: float = 1.0
    limits: Mapping[str, Estimate] = field(default_factory=dict, hash=False)

    def __repr__(self) -> str:
        shown = [each for each in vars(self).items() if each not in (("chance_feasible", 1), ("limits", {}))]
        return f"Estimate({', '.join(f'{name}={figure!r}' for name, figure in shown)})"


@dataclass(frozen=True)
class Effect:
    """How much a parameter matters over the whole space, alone and together with others.

    Attributes:
        share: Its total Sobol effect, as a share of the sum of all.
        low: The lower end of a 90% interval for that share.
        high: The upper end.
    """

    share: float
    low: float
    high: float


@dataclass(frozen=True)
class Fitted:
    """What the measurements of a fit say of one parameter.

    Attributes:
        value: That of the best fit.
        error: Its standard error, by the usual formula for independent measurements. It is infinite if the
            data do not fix the parameter, 0 for a constant or a whole number that is sure, and NaN for a
            choice.
        low: The lower end of a 90% interval for the true value, within the range. It is wider than the
            error implies wherever that formula is in doubt.
        high: The upper end.
        caution: Why not to rely on these figures, or why the interval was widened, if there is a reason.
    """

    value: Any
    error: float
    low: Any
    high: Any
    caution: str | None = None


class _ByObjective(Generic[AnyFigure]):
    """A figure that is read as an attribute, and called with `objective=` where there are several."""

    _figure_for: Callable[[Objective | None], AnyFigure]

    def __call__(self, objective: Objective | None = None) -> AnyFigure:
        return self._figure_for(objective)

    def leading_to(self, figure_for: Callable[[Objective | None], AnyFigure]) -> Any:
        self._figure_for = figure_for
        return self


class Importance(_ByObjective[dict[str, Effect]], dict[str, Effect]):
    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class Quality(_ByObjective[float], float):
    def __reduce__(self) -> tuple[Any, ...]:
        return float, (float(self),)


class OfSeveralObjectives(_ByObjective[Any], Mapping[str, Effect]):
    """Stands in for either figure until the objective is named."""

    def __init__(self, name: str) -> None:
        self._name = name

    def _refuse(self, *_: object) -> NoReturn:
        raise ValueError(f"there are several objectives: call {self._name}(objective=0), and so on")

    def __iter__(self) -> Iterator[str]:
        self._refuse()

    def __repr__(self) -> str:
        return f"<there are several objectives: call {self._name}(objective=0), and so on>"

    __getitem__ = __len__ = __float__ = __lt__ = __le__ = __gt__ = __ge__ = __round__ = _refuse
