"""Rules such as `a + 2*b <= 100`, which a file can hold as text. They are parsed, and never run as code."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.ordinal_scale import is_number
from srde_asktell.space.parameters import Float, Parameter
from srde_asktell.validation import brief, is_single

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_RELATIONS = {"<=": 1, "≤": 1, ">=": -1, "≥": -1, "==": 0, "=": 0}
_MOST_BRACKETS = 50
# As a share of the terms' sizes, so that 0.1 + 0.2 <= 0.3 holds and floats can meet an equality.
_TOLERANCE = 1e-13
# A measured point may miss an equality by this share of its total, as a weighed mixture does.
_WEIGHING_ERROR = 0.01


class LinearRules:
    """A known constraint that is made of such rules.

    Args:
        also: Another known constraint that must hold too, or None.
        is_measured: Whether the points were measured, and so have errors in their floats.

    Attributes:
        equalities: A row for each: the coefficient of every parameter and then a constant, which sum to 0.
    """

    def __init__(
        self,
        texts: Sequence[str],
        parameters: Mapping[str, Parameter],
        also: Callable[[dict[str, Any]], Any] | None = None,
        is_measured: bool = False,
    ) -> None:
        self._texts, self._also = list(texts), also
        rows = [row for text in texts for row in _read_rule(text, parameters)]
        table = np.array([row for row, _ in rows])
        is_equality = np.array([flag for _, flag in rows])
        self.equalities: Floats = table[is_equality]
        table = np.vstack([table, -self.equalities])
        is_used = np.append(table[:, :-1].any(axis=0), True)
        self._names = [name for name, used in zip(parameters, is_used, strict=False) if used]
        self._table = table[:, is_used]
        is_float = np.array([isinstance(parameters[name], Float) for name in self._names])
        is_weighed = np.append(is_equality, [True] * len(self.equalities)) * self._table[:, :-1][
            :, is_float
        ].any(axis=1)
        # The terms hold both sides, and so twice the total.
        self._tolerances = (
            np.where(is_measured * is_weighed, _WEIGHING_ERROR / (2 - _WEIGHING_ERROR), 0) + _TOLERANCE
        )

    def __call__(self, params: dict[str, Any]) -> list[Any]:
        terms = self._table * [*(params[name] for name in self._names), 1.0]
        margins: list[Any] = (terms.sum(axis=1) - self._tolerances * np.abs(terms).sum(axis=1)).tolist()
        if self._also is None:
            return margins
        return margins + ([others] if is_single(others := self._also(params)) else list(others))

    def __str__(self) -> str:
        own = f"the rule{'s' * (len(self._texts) > 1)} {', '.join(self._texts)}"
        return own if self._also is None else f"{own} and known_constraint"


def _read_rule(text: str, parameters: Mapping[str, Parameter]) -> list[tuple[Floats, bool]]:
    """A row that is at most 0 for each comparison, and whether it must be exactly 0."""
    try:
        with np.errstate(all="ignore"):
            rows = _Parser(text, list(parameters)).comparisons()
        for row, _ in rows:
            if not np.isfinite(row).all():
                raise ValueError("it divides by 0, or has a number that is too large")
            if not row[:-1].any():
                raise ValueError("it depends on no parameter")
            for coefficient, (name, parameter) in zip(row, parameters.items(), strict=False):
                if coefficient and not all(map(is_number, getattr(parameter, "choices", ()))):
                    raise ValueError(f"the choices of {name} are not all numbers")
    except ValueError as error:
        raise ValueError(
            f"cannot read the rule {brief(text)}: {error}. A rule compares sums of parameters times numbers, "
            "as in a+2*b<=100 or a+b+c=100"
        ) from None
    return rows


class _Parser:
    """Every expression becomes a row of coefficients, followed by a constant."""

    def __init__(self, text: str, names: list[str]) -> None:
        if text.count("(") > _MOST_BRACKETS:
            raise ValueError(f"it has more than {_MOST_BRACKETS} brackets")
        self._names = names
        # The longest name first, so that one may hold a hyphen, or begin like another.
        known = [rf"{re.escape(name)}(?!\w)" for name in sorted(filter(None, names), key=len, reverse=True)]
        self._tokens = deque(re.findall("|".join([*known, _NUMBER, *_RELATIONS, r"\w+|\S"]), text))

    def comparisons(self) -> list[tuple[Floats, bool]]:
        rows, left = [], self._sum()
        while relation := self._take(*_RELATIONS):
            right = self._sum()
            rows.append(((left - right) * (_RELATIONS[relation] or 1), not _RELATIONS[relation]))
            left = right
        if self._tokens or not rows:
            found = f" in place of {self._tokens[0]!r}" if self._tokens else ""
            raise ValueError(f"it needs {'+, -, *, /, ' if found else ''}<=, >= or ={found}")
        return rows

    def _sum(self) -> Floats:
        total = self._product()
        while sign := self._take("+", "-"):
            total = total + self._product() * (1 if sign == "+" else -1)
        return total

    def _product(self) -> Floats:
        product = self._factor()
        while operator := self._take("*", "/"):
            factor = self._factor()
            if operator == "*" and not product[:-1].any():
                product, factor = factor, product
            if factor[:-1].any():
                raise ValueError("it is not linear")
            product = product * factor[-1] if operator == "*" else product / factor[-1]
        return product

    def _factor(self) -> Floats:
        sign, row = 1.0, np.zeros(len(self._names) + 1)
        while taken := self._take("+", "-"):
            sign = -sign if taken == "-" else sign
        if self._take("("):
            row = self._sum()
            if not self._take(")"):
                raise ValueError("a bracket is not closed")
        elif not self._tokens:
            raise ValueError("it ends too soon")
        elif (token := self._tokens.popleft()) in self._names:
            row[self._names.index(token)] = 1.0
        elif re.fullmatch(_NUMBER, token):
            row[-1] = float(token)
        else:
            raise ValueError(f"{token!r} is neither a number nor one of the parameters {brief(self._names)}")
        return sign * row

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.popleft() if self._tokens and self._tokens[0] in wanted else None
