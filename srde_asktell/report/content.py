"""What a report says, as plain data. Every string is text and never markup, whoever wrote it."""

from __future__ import annotations

from typing import NamedTuple

from srde_asktell.arrays import Bools, Floats


class KeyFigure(NamedTuple):
    """One of the few numbers at the top, such as ("Estimated value", "0.21", "90% interval: 0.1 to 0.3")."""

    label: str
    value: str
    note: str = ""


class Advice(NamedTuple):
    title: str
    text: str


class Listing(NamedTuple):
    """A table.

    Attributes:
        marked: The row to highlight, if any.
    """

    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    marked: int | None = None


class Band(NamedTuple):
    """Estimates and the ends of their 90% intervals."""

    values: Floats
    lows: Floats
    highs: Floats


class Slice(NamedTuple):
    """The objective as one parameter moves, while the others stay at the best setting.

    Attributes:
        positions: The parameter's values, rising; for a category, 0, 1, ...
        band: NaN where a rule forbids the value.
        choices: For a category, a label for each position.
        taken: The position of the best setting.
        tried: The positions that trials had.
    """

    parameter: str
    positions: Floats
    band: Band
    log: bool
    choices: list[str] | None
    taken: float
    tried: Floats


class Explanation(NamedTuple):
    """What the model makes of one objective. Each note is a few sentences that go above its chart.

    Attributes:
        parameters: From most to least important.
        shares: The importance of each, from 0 to 1.
        is_conclusive: If not, the shares are drawn muted, as they tell no parameter from another.
        measured: The results that were each left out in turn.
        predicted: What the others predict for each of those.
    """

    objective: int
    importance_note: str
    parameters: list[str]
    shares: Band
    is_conclusive: bool
    slices_note: str
    slices: list[Slice]
    quality_note: str
    measured: Floats
    predicted: Band


class ResultHistory(NamedTuple):
    """Every result, in the order that they came.

    Attributes:
        names: Of the objectives.
        values: A row for each result and a column for each objective. NaN is a failure; inf may occur.
        feasible: Which results may be the best, or on the front.
        on_front: With several objectives, which results are on the front.
        recommended: With one objective, the row of the setting to take, if there is one.
        costs: With a fidelity, each result's share of a full evaluation. No cheap one counts as feasible.
    """

    names: list[str]
    maximize: list[bool]
    values: Floats
    feasible: Bools
    on_front: Bools
    recommended: int | None
    costs: Floats | None = None


class Series(NamedTuple):
    """Measurements in order, with NaN for a gap. Of some fits, only the residuals are known."""

    name: str
    residuals: Floats
    observed: Floats | None
    modelled: Floats | None


class FitContent(NamedTuple):
    """Attributes: is_weighted: Whether the residuals are in units of stated errors."""

    note: str
    series: list[Series]
    is_weighted: bool
    listings: list[Listing]


class Content(NamedTuple):
    """A whole report. A part that is empty is left out.

    Attributes:
        title: Names the search, such as "run.jsonl".
        subtitle: Such as "60 results of 5 parameters, 3 of them failed".
        headline: The answer in a few words, such as "Take this setting" or "No trial has succeeded".
        setting: The name and the value of each parameter to take.
        sentences: The rest of the answer, a short paragraph each.
        footnote: How the figures were made.
    """

    title: str
    subtitle: str
    headline: str
    setting: list[tuple[str, str]]
    figures: list[KeyFigure]
    sentences: list[str]
    advice: list[Advice]
    history: ResultHistory
    explanations: list[Explanation]
    listings: list[Listing]
    footnote: str
    fit: FitContent | None = None
