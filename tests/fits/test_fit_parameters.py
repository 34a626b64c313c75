"""What a fit means: errors, intervals, correlations and cautions."""

import math

import numpy as np
import pytest
from fit_helpers import DATA, SPACE, TIMES, TRUTH, decay, measured, textbook
from scipy import signal, stats
from scipy.optimize import curve_fit

from srde_asktell import Categorical, Experiment, Fitted, Float, Int, analyze, minimize


def fitted(model=decay, space=SPACE, budget=50, observed=DATA, **options):
    return analyze(minimize(model, space, budget, observed=observed, seed=0, **options))


@pytest.mark.parametrize(("digits", "tolerance"), [(16, 0.002), (4, 0.05)])
def test_the_errors_and_correlations_are_the_textbooks(digits, tolerance):
    best, covariance, _ = textbook()
    found, errors = fitted(lambda p: decay(p).round(digits)), np.sqrt(covariance.diagonal())
    size, rate, base = found.parameters.values()
    assert [size.value, rate.value, base.value] == pytest.approx(best, rel=1e-3)
    assert [size.error, rate.error, base.error] == pytest.approx(errors, rel=tolerance)
    assert found.correlation == pytest.approx(covariance / errors / errors[:, None], abs=tolerance)
    assert 1 <= (size.high - size.low) / 2 / (stats.t.ppf(0.95, 37) * size.error) < 1.4
    assert rate.high - rate.value > rate.value - rate.low
    assert size.caution is None


@pytest.mark.hosts
@pytest.mark.parametrize("correlation", [0, 0.8])
def test_nine_intervals_in_ten_hold_the_truth(correlation):
    times, held = np.linspace(0, 1, 100), []
    for seed in range(40):
        errors = signal.lfilter([1], [1, -correlation], np.random.default_rng(seed).normal(0, 0.05, 150))[50:]
        found = fitted(lambda x: x[0] + x[1] * times, [(-3, 4)] * 2, 9, 1 + times + errors)
        held += [each.low < 1 < each.high for each in found.parameters.values()]
    assert 0.8 <= np.mean(held) <= 0.975


def test_a_product_and_an_idle_parameter_are_not_fixed():
    space = SPACE | {"twin": Float(0.5, 2), "idle": Float(0, 1), "constant": Float(2, 2)}
    found = fitted(lambda p: decay(p | {"size": p["size"] * p["twin"]}), space, 80)
    size, rate, _, twin, idle, constant = found.parameters.values()
    assert size.error == twin.error == idle.error == math.inf
    assert "combination of size and twin" in size.caution and "hardly changes" in idle.caution
    assert (idle.low, idle.high, constant) == (0, 1, Fitted(2, 0, 2, 2))
    assert rate.error == pytest.approx(math.sqrt(textbook()[1][1, 1]), rel=0.05)
    assert found.correlation[0, 3] == pytest.approx(-1, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "name", "said"),
    [
        ({"space": SPACE | {"size": Float(0.5, 2.8)}}, "size", "presses on a bound"),
        ({"budget": 3}, "size", "run more"),
        ({"budget": 6}, "size", "run more"),
        ({"observed": DATA + 3 * np.sin(4 * TIMES)}, "rate", "explains little"),
        ({"errors": 0.003}, "size", "stated errors"),
        ({"observed": DATA + 0.1 * np.sin(4 * TIMES)}, "base", "follow one another"),
        ({"observed": decay(TRUTH) * (1 + 0.05 * (-1) ** np.arange(40))}, "size", "scatter more"),
        (
            {
                "model": lambda p: decay(p | {"base": p["base"] ** 2}),
                "space": SPACE | {"base": (-2, 1.6)},
                "budget": 200,
            },
            "base",
            "quite different value",
        ),
    ],
)
def test_each_reason_to_doubt_is_given(options, name, said):
    assert said in fitted(**options).parameters[name].caution


def test_a_bound_that_holds_the_fit_back_makes_no_figure_surer():
    space = SPACE | {"size": Float(0.5, 0.8 * TRUTH["size"])}
    found = fitted(space=space).parameters
    bounds = np.transpose([(each.low, each.high) for each in space.values()])
    values, covariance = curve_fit(
        lambda _, *x: decay(dict(zip(space, x, strict=True))), TIMES, DATA, bounds.mean(axis=0), bounds=bounds
    )
    assert [each.value for each in found.values()] == pytest.approx(values, rel=0.01)
    assert [each.error for each in found.values()] == pytest.approx(np.sqrt(covariance.diagonal()), rel=0.05)
    assert "bounds on size" in found["rate"].caution
    assert found["rate"].low < TRUTH["rate"] < found["rate"].high


def test_a_whole_number_that_bends_the_model_is_not_said_to_need_more_trials():
    def stages(p):
        return p["size"] * (1 - np.exp(-p["rate"] * TIMES)) ** p["stages"]

    space = {"size": SPACE["size"], "rate": SPACE["rate"], "stages": Int(1, 3)}
    found = fitted(stages, space, 60, stages(TRUTH | {"stages": 5}) + DATA - decay(TRUTH)).parameters[
        "stages"
    ]
    assert found.value == 3
    assert "presses on a bound" in found.caution and "run more" not in found.caution


def test_rounding_errors_are_not_called_noise(tmp_path):
    fitted(observed=decay(TRUTH)).report(path := tmp_path / "report.html")
    assert "The best fit" in path.read_text() and "are noisy" not in path.read_text()


def test_as_many_measurements_as_parameters_need_stated_errors():
    options = {
        "model": lambda x: [x[0] + x[1], x[0] - x[1]],
        "space": [(0, 3)] * 2,
        "observed": [3, 1],
        "budget": 20,
    }
    assert fitted(**options).parameters["x0"].error == math.inf
    assert fitted(**options, errors=0.1).parameters["x0"].error == pytest.approx(0.1 / math.sqrt(2))


def test_an_exact_fit_has_no_error_to_speak_of():
    size = fitted(observed=decay(TRUTH), budget=80).parameters["size"]
    assert (size.low, size.high, size.error) == pytest.approx((3, 3, 0), abs=1e-5)
    assert size.caution is None


def test_whole_numbers_and_choices_are_reported():
    space = SPACE | {"size": Int(1, 9), "sign": Categorical([-1, 1])}
    size, rate, _, sign = fitted(lambda p: p["sign"] * decay(p), space, 80).parameters.values()
    assert (size.value, size.low, size.high, size.caution) == (3, 3, 3, None)
    assert (sign.value, sign.caution, rate.low < 1.2 < rate.high) == (1, None, True)


def test_the_truth_may_lie_between_the_steps_of_a_float():
    parameters = fitted(space=SPACE | {"rate": Float(0.1, 5, step=0.35)}).parameters
    assert all(each.low < TRUTH[name] < each.high for name, each in parameters.items())


def test_shares_that_a_rule_ties_have_errors(tmp_path):
    shapes = np.array([TIMES, TIMES**2 / 5, np.sin(TIMES)])
    data = [0.2, 0.5, 0.3] @ shapes + measured() - decay(TRUTH)
    run = Experiment(tmp_path / "f", dict.fromkeys("abc", (0, 1)), 30, 0, require=["a+b+c=1"], observed=data)
    while not run.done:
        run.tell(trial := run.ask(), trial.x @ shapes)
    (a, _), (total,), *_ = np.linalg.lstsq(design := (shapes[:2] - shapes[2]).T, data - shapes[2], rcond=None)
    error, found = np.sqrt(total / 38 * np.linalg.inv(design.T @ design)[0, 0]), analyze(run).parameters["a"]
    assert (found.value, found.error) == pytest.approx((a, error), rel=0.01)


def test_the_report_shows_each_series_and_the_parameters(tmp_path):
    data = np.column_stack([DATA, np.where(TIMES > 1, 2 * DATA, np.nan)])
    fitted(lambda p: np.outer(decay(p), [1, 2]), observed=data, errors=[[0.03, 0.06]] * 40).report(
        tmp_path / "r.html"
    )
    page = (tmp_path / "r.html").read_text()
    for words in (
        "The best fit",
        "Values of series 2",
        "Model less measurement",
        "Correlations",
        "than the stated errors suggest",
    ):
        assert words in page


def test_a_search_that_is_no_fit_has_no_errors():
    with pytest.raises(ValueError, match="observed="):
        _ = analyze(minimize(lambda x: x @ x, [(-1, 1)], 6)).parameters
