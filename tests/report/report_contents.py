"""Made-up contents of reports."""

import numpy as np

from srde_asktell.report.content import (
    Advice,
    Band,
    Content,
    Explanation,
    KeyFigure,
    Listing,
    ResultHistory,
    Slice,
)
from srde_asktell.results.pareto import non_dominated

HOSTILE = "</svg></title></style><script>alert(\"x\")</script><img src=x> & '学習率' שלום"
NOTHING = np.empty(0)
NO_BAND = Band(NOTHING, NOTHING, NOTHING)


def history_of(values, feasible=None, maximize=None, names=None):
    values = np.array(values, dtype=float)
    values = values[:, None] if values.ndim == 1 else values
    count = values.shape[1]
    maximize = maximize or [False] * count
    feasible = ~np.isnan(values).any(axis=1) & (True if feasible is None else np.array(feasible))
    losses, on_front = values * np.where(maximize, -1, 1), np.zeros(len(values), dtype=bool)
    rows = np.flatnonzero(feasible)
    if count > 1 and len(rows):
        on_front[rows] = non_dominated(losses[rows])
    recommended = int(rows[losses[rows, 0].argmin()]) if len(rows) else None
    names = names or ["loss", "latency", "memory", *(f"value_{n}" for n in range(3, count))][:count]
    return ResultHistory(names, maximize, values, feasible, on_front, recommended)


def bare(history, **parts):
    return Content("run.jsonl", "", "", [], [], [], [], history, [], [], "")._replace(**parts)


def explanation_of(**parts):
    return Explanation(0, "", [], NO_BAND, True, "", [], "", NOTHING, NO_BAND)._replace(**parts)


def band_about(values, reach):
    values = np.array(values, dtype=float)
    return Band(values, values - reach, values + reach)


def of_numbers(numbers, objectives=1, maximize=False):
    """A report with these numbers in every chart."""
    values = np.array(numbers, dtype=float)
    band, rising = Band(values, np.roll(values, 1), values[::-1]), np.sort(values)
    places = np.arange(len(values), dtype=float)
    labels = [f"choice {n}" for n in range(len(values))]
    slices = [Slice("x", rising, band, log, None, values[0], values) for log in (False, True)]
    slices.append(Slice("kind", places, band, False, labels, 0, places))
    explanation = explanation_of(
        parameters=labels, shares=band, slices=slices, measured=values, predicted=band
    )
    columns = np.column_stack([np.roll(values[:: (-1) ** n], n // 2) for n in range(objectives)])
    return bare(history_of(columns, maximize=[maximize] * objectives), explanations=[explanation])


def of_text(text, objectives=2):
    """A report with this text in every place that takes any."""
    places = np.arange(12.0)
    band = band_about(np.sin(places), 0.2)
    slices = [
        Slice(text, places[:count], band_about(band.values[:count], 0.2), False, choices, 1, places[:count])
        for count, choices in ((12, None), (12, [text] * 12), (2, [text] * 2))
    ]
    shares = band_about([0.6, 0.4], 0.1)
    explanation = Explanation(0, text, [text, text], shares, True, text, slices, text, band.values, band)
    history = history_of(np.random.default_rng(0).random((9, objectives)), names=[text] * objectives)
    listing = Listing(text, text, [text] * 25, [[text] * 25], 0)
    figures, advice = [KeyFigure(text, text, text)], [Advice(text, text)]
    return Content(
        text, text, text, [(text, text)], figures, [text], advice, history, [explanation], [listing], text
    )


def typical(objectives=1, count=80):
    rng = np.random.default_rng(1)
    excess = np.exp(rng.normal(-3 * np.linspace(0, 1, count), 0.8))
    trade = rng.random(count)
    columns = [0.2 + excess + 0.3 * trade * (objectives > 1), 12 / (trade + 0.15) + 20 * excess]
    values = np.column_stack([*columns, *rng.uniform(200, 900, (objectives, count))])[:, :objectives]
    values[4, 0], values[rng.random(count) < 0.05] = 4e6, np.nan
    rates, layers, dropouts = np.geomspace(1e-5, 0.1, 40), np.arange(1.0, 5), np.linspace(0, 0.6, 40)
    activations = ["relu", "gelu", "tanh", "leaky_relu", "silu", "softplus", "hard_sigmoid"]

    def piece(name, positions, rises, log=False, choices=None):
        rises = np.array(rises)
        band, taken = band_about(0.22 + rises, 0.025 + 0.25 * rises), positions[rises.argmin()]
        return Slice(name, positions, band, log, choices, taken, rng.choice(positions, 30))

    slices = [
        piece("learning_rate", rates, 0.09 * (np.log10(rates) + 2.6) ** 2, log=True),
        piece("optimizer", np.arange(3.0), [0, 0.25, 0.08], choices=["adam", "sgd", "rmsprop"]),
        piece("layers", layers, [0.2, 0.06, 0, 0.02]),
        piece("dropout", dropouts, 0.6 * (dropouts - 0.2) ** 2),
        piece("activation", np.arange(7.0), [0.01, 0, 0.07, 0.02, 0.01, 0.04, 0.1], choices=activations),
    ]
    measured = 0.2 + excess[:300]
    predicted = measured * np.exp(rng.normal(0, 0.15, len(measured)))
    shares = np.array([0.58, 0.21, 0.12, 0.06, 0.03])
    explanation = Explanation(
        0,
        "learning_rate matters most: it accounts for about 58% of the variation among good settings.",
        [each.parameter for each in slices],
        Band(shares, 0.7 * shares, 1.2 * shares + 0.02),
        True,
        "Each picture moves one parameter, while the others stay at the best setting.",
        slices,
        "Each result was left out in turn, and predicted from the others. The model ranks them well.",
        measured,
        band_about(predicted, 0.22 * predicted),
    )
    setting = {
        "learning_rate": "0.00251",
        "optimizer": "adam",
        "layers": "3",
        "dropout": "0.2",
        "activation": "gelu",
    }
    rows = [[str(71 - 3 * n), f"{0.207 + 0.003 * n:.3f}", *setting.values()] for n in range(6)]
    return Content(
        "run.jsonl",
        f"{count} results of 5 parameters, 3 of them failed",
        "Take this setting",
        list(setting.items()),
        [
            KeyFigure("Estimated value", "0.22", "90% interval: 0.19 to 0.25"),
            KeyFigure("Best measured", "0.207", "trial 71"),
            KeyFigure("Noise", "0.014"),
        ],
        ["The best measured value is likely a little lucky, so expect the estimate if you run it again."],
        [
            Advice(
                "Widen the range of layers", "The best results lie near its upper end, so more may be better."
            )
        ],
        history_of(values, feasible=rng.random(count) > 0.12),
        [explanation],
        [Listing("The best trials", "By measured value.", ["trial", "value", *setting], rows, 0)],
        "The estimates come from a Gaussian process that was fitted to the results.",
    )
