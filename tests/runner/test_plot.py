import io
import math

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from runner_objectives import BOX, hostile, marked

from srde_asktell import minimize, plot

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


def test_nothing_to_plot_is_explained():
    with pytest.raises(ValueError, match="no finished trial"):
        plot.convergence([])
    with pytest.raises(TypeError, match="read_history"):
        plot.timeline("run.jsonl")
