"""What the model makes of one objective: importance, each parameter's effect, and how far to trust them."""

from __future__ import annotations

import numpy as np

from srde_asktell.analysis.figures import Effect
from srde_asktell.analysis.model import ObjectiveModel, TooFewResultsError
from srde_asktell.analysis.multi_fidelity import MultiFidelityModel
from srde_asktell.analysis.narrative.phrases import capitalized, counted, listed, setting_text
from srde_asktell.analysis.objective import ObjectiveAnalysis
from srde_asktell.arrays import Floats
from srde_asktell.report.content import Band, Explanation, Slice
from srde_asktell.space.parameters import Categorical

_MOST_BARS, _MOST_SLICES, _MOST_CHOICES, _MOST_NAMED = 15, 12, 12, 5
_POSITIONS, _MOST_TRIED = 41, 400
# As parts of an even share: a parameter surely matters above the first, and hardly below the second.
# Shares are of the variance, so even one of 4% moves a result a fifth as far as all parameters do.
_MATTERS, _NEGLIGIBLE = 0.75, 0.05
_GOOD_QUALITY = 0.7


def explain(analysis: ObjectiveAnalysis) -> Explanation:
    nothing = Band(*np.zeros((3, 0)))
    empty = Explanation(analysis.objective, "", [], nothing, False, "", [], "", np.zeros(0), nothing)
    try:
        model = analysis.model
    except TooFewResultsError as error:
        return empty._replace(importance_note=f"{capitalized(str(error))}.")
    if model.is_flat:
        return empty._replace(
            importance_note="The results do not vary with the setting, so they cannot tell what matters."
        )
    empty = empty._replace(
        quality_note=_quality_note(model, analysis.evidence.at_full),
        measured=model.measured,
        predicted=Band(*model.left_out),
    )
    try:
        effects = {name: each for name, each in analysis.effects.items() if each.high}
    except ValueError as error:
        return empty._replace(importance_note=f"{capitalized(str(error))}.")
    note, is_conclusive = _importance_note(model, effects, analysis.name)
    shown = list(effects.items())[:_MOST_BARS]
    slices = _slices(analysis, list(effects))
    return empty._replace(
        importance_note=_basis(analysis)
        + note
        + (f" The first {_MOST_BARS} of {len(effects)} are shown." if len(effects) > _MOST_BARS else ""),
        parameters=[name for name, _ in shown],
        shares=Band(*np.array([(each.share, each.low, each.high) for _, each in shown]).T),
        is_conclusive=is_conclusive,
        slices_note=_slices_note(model) if slices else "",
        slices=slices,
    )


def _basis(analysis: ObjectiveAnalysis) -> str:
    """With a fidelity, which results the figures rest on."""
    evidence, model = analysis.evidence, analysis.model
    if len(evidence) == len(evidence.whole):
        return ""
    full = f"{counted(model.n_all_sites, 'setting')} measured at full fidelity"
    if not isinstance(model, MultiFidelityModel):
        return f"This and the charts below rest on the {full}, and on no cheap result. "
    verdict = (
        "seems to follow the objective, so it gives the shape, and the full results give the values"
        if model.has_skill
        else "is not known to follow the objective, so it counts for little"
    )
    cheap = f"{model.cheap.n_all_sites:,} at fidelity {model.cheap_results.level(0)}"
    return f"This and the charts below rest on {full}, and {cheap}. That level {verdict}. "


def _importance_note(model: ObjectiveModel, effects: dict[str, Effect], objective: str) -> tuple[str, bool]:
    if len(effects) == 1:
        return "Only one parameter varies.", model.has_skill
    if not model.has_skill:
        return (
            "These results cannot tell what matters: the model finds no pattern in them beyond chance.",
            False,
        )
    (leader, first), *rest = effects.items()
    matter = [name for name, each in effects.items() if each.low > _MATTERS / len(effects)]
    idle = [name for name, each in effects.items() if each.high < _NEGLIGIBLE / len(effects)]
    claims = []
    if first.low > max(each.high for _, each in rest):
        claims.append(f"The parameter that matters most is {leader}.")
        matter = [name for name in matter if name != leader]
    if matter:
        claims.append(
            f"It is {'also ' if claims else ''}clear that {_named(matter)} matter{'s' * (len(matter) == 1)}."
        )
    if idle:
        are, they = ("is", "It") if len(idle) == 1 else ("are", "They")
        subject = "the value" if objective == "value" else objective
        claims.append(f"To {subject}, it makes little difference how {_named(idle)} {are} set.")
        if model.evidence.is_constrained:
            claims.append(f"{they} may still decide whether a setting meets the constraints.")
    if not claims:
        advice = " Trials at random settings would help." * (not model.evidence.is_exhausted)
        return f"These results cannot tell what matters most: the intervals overlap.{advice}", False
    return " ".join(
        [*claims, "Shares concern the whole of each range; where intervals overlap, the order is open."]
    ), True


def _named(names: list[str]) -> str:
    others = len(names) - _MOST_NAMED + 1
    return listed(names if len(names) <= _MOST_NAMED else [*names[: _MOST_NAMED - 1], f"{others} others"])


def _quality_note(model: ObjectiveModel, at_full: str) -> str:
    quality, order = model.quality, model.rank_correlation
    if isinstance(model, MultiFidelityModel):
        verdict = "So few results are a weak test, and say nothing of settings far from them."
    elif model.predicts and quality > _GOOD_QUALITY:
        verdict = "The model predicts well among the settings that were tried. Far from them it is less sure."
    elif model.predicts:
        verdict = "The model sees a pattern, but misses some results, by noise or for lack of others nearby."
    else:
        verdict = "The model predicts a setting that it has not seen hardly better than chance."
    r_squared = f"{quality:.2f}" if quality > -10 else "below -10"
    return (
        f"{verdict} Each setting{at_full} was left out in turn, and predicted from the others: R squared "
        f"is {r_squared} and the rank correlation {order:.2f}, where 1 is perfect."
    )


def _slices_note(model: ObjectiveModel) -> str:
    rules = model.evidence.rules
    others = "make up for it as the rules demand" if rules.tie_parameters else "stay at the best setting"
    return (
        f"One parameter moves at a time, and the others {others}. The band is a 90% interval."
        + " Values that break a rule are left out." * bool(rules)
        + " The model has found no pattern, so read nothing into the shapes." * (not model.has_skill)
    )


def _slices(analysis: ObjectiveAnalysis, names: list[str]) -> list[Slice]:
    if (found := analysis.recommendation) is None:
        return []
    places = {name: place for place, name in enumerate(analysis.evidence.space.naming.names)}
    present = [places[name] for name in names if not np.isnan(found.best.x[places[name]])]
    return [_slice(analysis, _completed(analysis, found.best.x), place) for place in present[:_MOST_SLICES]]


def _completed(analysis: ObjectiveAnalysis, x: Floats) -> Floats:
    """Each parameter that another choice would bring in has its value in the best result that has one."""
    evidence, x = analysis.evidence, x.copy()
    ranked = evidence.x[np.argsort(analysis.sign * analysis.values, kind="stable")]
    for place in evidence.dependencies.conditions:
        if np.isnan(x[place]):
            x[place] = ranked[np.isnan(ranked[:, place]).argmin(), place]
    return x


def _slice(analysis: ObjectiveAnalysis, x: Floats, place: int) -> Slice:
    evidence, space = analysis.evidence, analysis.evidence.space
    name = space.naming.names[place]
    parameter, tried, taken = (
        space.parameters[name],
        evidence.x[~np.isnan(evidence.x[:, place]), place],
        x.item(place),
    )
    if isinstance(parameter, Categorical):
        nearest = tried.round().clip(0, len(parameter.choices) - 1)  # an `Ordinal` may have others between
        counts = np.bincount(nearest.astype(np.intp), minlength=len(parameter.choices))
        counts[int(taken)] = len(tried) + 1
        positions = np.sort(np.argsort(-counts, kind="stable")[:_MOST_CHOICES]).astype(float)
    else:
        box = space.box
        line = np.linspace(box.from_values(box.first), box.from_values(box.last), _POSITIONS)
        # The rules may allow no value but the one that is taken.
        positions = np.union1d(space.decode(line)[:, place], [taken] if evidence.rules else [])
    settings = np.tile(x, (len(positions), 1))
    settings[:, place] = positions
    settings = evidence.rules.balanced(settings, held=place)
    allowed = evidence.rules.allow(evidence.dependencies.applied(settings))
    band = Band(*np.where(allowed, analysis.model.predict(settings), np.nan))
    tried = tried[:: 1 + len(tried) // _MOST_TRIED]
    if not isinstance(parameter, Categorical):
        return Slice(name, positions, band, parameter.log, None, taken, tried)
    labels = [setting_text(evidence, place, position) for position in positions.tolist()]
    tried = positions.searchsorted(tried[np.isin(tried, positions)]).astype(float)
    return Slice(
        name, np.arange(float(len(labels))), band, False, labels, float(positions.searchsorted(taken)), tried
    )
