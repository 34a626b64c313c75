import io
import math

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from runner_objectives import BOX, hostile, marked

from srde_asktell import Experiment, Float, minimize, plot

matplotlib.use("agg")


@pytest.fixture(scope="module")
def result():
    return minimize(hostile, BOX, 40, workers=3, executor="threads", start_points=marked(1, 2, 0.01))


def column(result, key):
    return [record[key] for record in result.history]


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def test_convergence(result):
    ax = plot.convergence(result, Figure().subplots())
    np.testing.assert_equal(lines(ax)["best so far"].get_ydata(), column(result, "best_value"))
    assert (len(lines(ax)["evaluation"].get_xdata()), len(lines(ax)["failed"].get_xdata())) == (38, 2)
    assert ax.get_yscale() == "log"


def test_adaptation(result):
    ax = plot.adaptation(result.history, Figure().subplots())
    np.testing.assert_equal(lines(ax)["success rate"].get_ydata(), column(result, "success_rate"))
    np.testing.assert_equal(lines(ax)["F"].get_ydata(), column(result, "scale_factor"))
    np.testing.assert_equal(ax.figure.axes[1].lines[0].get_ydata(), column(result, "population_size"))


def test_timeline(result):
    ax = plot.timeline(result, Figure().subplots())
    bars = {collection.get_label(): len(collection.get_paths()) for collection in ax.collections}
    assert bars == {"ok": 38, "error": 1, "nan": 1}
    assert ax.get_ylim() == (2.6, -0.6)


def blue_pixels(ax):
    ax.get_legend().remove()
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba()).astype(int)
    return np.count_nonzero(pixels[..., 2] - pixels[..., 0] > 60)


def retimed(result, starts, duration):
    rows = zip(result.history, starts, strict=True)
    return [{**record, "worker": 0, "started": start, "finished": start + duration} for record, start in rows]


def test_the_timeline_leaves_out_the_night_before_a_resume(result):
    starts = [1e9 + 30 * number + 86_400 * (number >= 10) for number in range(40)]
    ax = plot.timeline(retimed(result, starts, 30), Figure().subplots())
    assert (ax.get_xlim(), ax.get_xlabel()) == ((0, 20), "Time (minutes, pauses left out)")
    assert [segment[0, 0] for segment in ax.collections[-1].get_segments()] == [5]
    assert blue_pixels(ax) > 50_000


def test_thin_bars_show(result):
    assert blue_pixels(plot.timeline(retimed(result, range(40), 1e-4), Figure().subplots())) > 5_000


def test_infeasible_outliers_do_not_set_the_scale():
    outputs = iter([(3, [0]), (-1e9, [1]), (2.5, [1]), (1e9, [1]), (2, [0])])
    ax = plot.convergence(minimize(lambda x: next(outputs), BOX, 5), Figure().subplots())
    assert (ax.get_yscale(), ax.get_ylim()) == ("linear", pytest.approx((2, 3), abs=0.1))
    assert lines(ax)["infeasible"].get_ydata().tolist() == [2.5]
    arrows = {line.get_marker(): line.get_xdata().tolist() for line in ax.lines[-2:]}
    assert arrows == {"v": [2], "^": [4]}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [[math.nan], [0, math.inf, -1e9, 1]])
@pytest.mark.parametrize("draw", [plot.convergence, plot.adaptation, plot.timeline])
def test_odd_runs_are_drawn_on_a_new_figure(draw, values):
    remaining = iter(values)
    figure = draw(minimize(lambda x: next(remaining), BOX, len(values))).figure
    figure.savefig(picture := io.BytesIO(), format="png", dpi=30)
    pyplot.close(figure)
    assert picture.getvalue().startswith(b"\x89PNG")


def experiment(path, results, **options):
    """An experiment that was told these (values, constraint) pairs."""
    run = Experiment(path / "run.jsonl", {"x": Float(0, 1, step=0.01)}, seed=0, **options)
    values, constraints = zip(*results, strict=True)
    run.tell_many(run.ask_many(len(results)), values, [[constraint] for constraint in constraints])
    return run


TRADEOFFS = [([1, 10], 0), ([2, 30], 0), ([3, 20], 0), ([3, 5], 1), ([0, 99], 0), ([math.nan, 0], 0)]


@pytest.mark.parametrize("source", [lambda run: run, lambda run: run.history], ids=["experiment", "history"])
def test_the_front_of_two_objectives(tmp_path, source):
    run = experiment(tmp_path, TRADEOFFS, objectives=2, maximize=[True, False])
    ax = plot.front(source(run), Figure().subplots(), names=["Accuracy", "Size"])
    drawn = {label: line.get_xydata().tolist() for label, line in lines(ax).items()}
    assert drawn == {"front": [[3, 20], [1, 10]], "other results": [[2, 30], [0, 99]], "infeasible": [[3, 5]]}
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Accuracy (higher is better)", "Size (lower is better)")


@pytest.mark.parametrize(
    ("far", "scale", "label", "count"),
    [
        (7, "linear", "other results", 2),
        (60, "log", "other results", 2),
        (1e9, "linear", "other results (1 out of view)", 1),
    ],
)
def test_only_a_result_that_would_squeeze_the_front_is_out_of_view(tmp_path, far, scale, label, count):
    run = experiment(tmp_path, [([1, 2], 0), ([2, 1], 0), ([4, 4], 0), ([3, far], 0)], objectives=2)
    ax = plot.front(run, Figure().subplots())
    assert (ax.get_yscale(), len(lines(ax)[label].get_xdata())) == (scale, count)


def test_the_front_of_three_objectives_has_the_best_of_each_at_the_top(tmp_path):
    results = [([1, 10, 7], 0), ([3, 20, 7], 0), ([2, 15, 7], 0), ([1, 20, 7], 0)]
    ax = plot.front(
        experiment(tmp_path, results, objectives=3, maximize=[True, False, False]), Figure().subplots()
    )
    heights = [line[:, 1].tolist() for line in ax.collections[-1].get_segments()]
    assert heights == [[1, 0, 1], [0.5, 0.5, 1], [0, 1, 1]]
    assert [text.get_text() for text in ax.texts] == ["3", "1", "10", "20", "7", "7"]


def test_a_known_result_is_on_the_front_only_if_it_is_a_legal_point(tmp_path):
    known = [{"x": 0.5, "value_0": 0, "value_1": 3}, {"x": 0.505, "value_0": 0, "value_1": 0}]
    known = [row | {"constraint_0": -1} for row in known]
    run = experiment(tmp_path, [([2, 2], 0)], objectives=2, known=known)
    assert lines(plot.front(run, Figure().subplots()))["front"].get_xydata().tolist() == [[0, 3], [2, 2]]


def test_convergence_with_several_objectives_follows_the_hypervolume(tmp_path):
    results = [([0, 0], 1), ([0, 1], 0), ([1, 0], 0), ([2, 2], 0), ([0.5, 0.5], 0)]
    ax = plot.convergence(experiment(tmp_path, results, objectives=2), Figure().subplots())
    volumes = np.array([0, 0.11, 0.21, 0.21, 0.46])  # up to (1.1, 1.1)
    np.testing.assert_allclose(lines(ax)["front so far"].get_ydata(), volumes / 0.46, atol=0.03)


def test_convergence_when_maximizing_keeps_the_high_values_apart(tmp_path):
    ax = plot.convergence(
        experiment(tmp_path, [(0.001, 0), (0.9, 0), (0.8, 0)], maximize=True), Figure().subplots()
    )
    assert (lines(ax)["best so far"].get_ydata().tolist(), ax.get_yscale()) == ([0.001, 0.9, 0.9], "linear")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize("rows", [[[math.nan] * 3], [[0, math.inf, 1], [-math.inf, 1e300, 1], [1, 1, 1]]])
def test_odd_runs_of_several_objectives_are_drawn(rows, objectives):
    remaining = iter(rows)
    result = minimize(lambda x: next(remaining)[:objectives], BOX, len(rows), objectives=objectives)
    figure = Figure(dpi=20)
    for draw, ax in zip((plot.front, plot.convergence), figure.subplots(2), strict=True):
        assert draw(result, ax) is ax
    FigureCanvasAgg(figure).draw()


def test_a_front_needs_several_objectives_and_a_name_for_each(result, tmp_path):
    with pytest.raises(ValueError, match="one objective"):
        plot.front(result)
    with pytest.raises(ValueError, match="each of the 2 objectives"):
        plot.front(experiment(tmp_path, TRADEOFFS, objectives=2), names=["Size"])


def test_nothing_to_plot_is_explained():
    with pytest.raises(ValueError, match="no finished trial"):
        plot.convergence([])
    with pytest.raises(TypeError, match="read_history"):
        plot.timeline("run.jsonl")


def test_with_a_fidelity_progress_goes_by_cost_and_cheap_results_stay_apart(result):
    costs, values = [0.25, 1.0, 0.25, 0.25, 1.0], [-90.0, 3.0, 2.5, math.nan, 2.0]
    rows = zip(result.history, costs, values, [math.nan, 3, 3, 3, 2], strict=False)
    history = [
        record
        | {"fidelity": cost, "fidelity_cost": cost, "value": value, "best_value": best, "feasible": True}
        for record, cost, value, best in rows
    ]
    ax = plot.convergence(history, Figure().subplots())
    assert lines(ax)["full fidelity"].get_xydata().tolist() == [[1.25, 3], [2.75, 2]]
    assert lines(ax)["lower fidelity"].get_xydata().tolist() == [[1.5, 2.5]]
    assert ax.get_ylim()[0] > 1 and "infeasible" not in lines(ax)
    assert ax.get_xlabel() == plot.adaptation(history, Figure().subplots()).get_xlabel() != "Evaluations"
