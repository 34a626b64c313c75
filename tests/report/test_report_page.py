import math
import re
import time
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from report_contents import (
    HOSTILE,
    NO_BAND,
    NOTHING,
    bare,
    explanation_of,
    history_of,
    of_numbers,
    of_text,
    typical,
)

from srde_asktell.report.content import Listing, Slice
from srde_asktell.report.page import render

pytestmark = pytest.mark.filterwarnings("error")


def structure(page):
    """Each element with the names of its attributes."""
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, [name for name, _ in attributes]))
    parser.feed(page)
    return found


def body(content):
    return render(content).partition("<body>")[2]


def headings(content):
    return re.findall(r"<h[23]>(.*?)</h", body(content))


def test_the_parts_come_in_order():
    start = ["Take this setting", "Advice", "Widen the range of layers", "Progress"]
    model = ["Which parameters matter", "Each parameter near the best", "Predictions against results"]
    assert headings(typical()) == [*start, *model, "The best trials"]
    assert headings(typical(2)) == [*start, "The front", "loss", *model, "The best trials"]


@pytest.mark.parametrize("values", [[], [math.nan] * 3, np.empty((0, 2)), [[math.nan, 1, 2]]])
def test_empty_parts_are_left_out_but_their_notes_stay(values):
    explanation = explanation_of(slices=[Slice("x", NOTHING, NO_BAND, False, None, 0, NOTHING)])
    content = bare(history_of(values), explanations=[explanation], listings=[Listing("Best", "", ["a"], [])])
    assert [tag for tag, _ in structure(body(content))] == ["main", "header", "h1"]
    page = body(content._replace(explanations=[explanation._replace(quality_note="Too few results.")]))
    assert "Too few results." in page and "<svg" not in page


def test_the_policy_comes_before_anything_that_a_user_wrote():
    page = render(typical())
    assert page.index("default-src 'none'; style-src 'unsafe-inline'") < page.index("<title>")


PIECES = ["<script>", "</svg>", "</style>", "</title>", "<!--", "{{ 1 }}", *"\"'&\0\x1b\ud800\u202e学"]


@settings(max_examples=10)
@given(st.lists(st.sampled_from(PIECES) | st.text(min_size=1), max_size=5), st.sampled_from([2, 3]))
@example([HOSTILE, *PIECES], 2)
def test_text_stays_text(pieces, objectives):
    text = "x" + "".join(pieces)
    page = render(of_text(text, objectives)).encode().decode()
    assert structure(page) == structure(render(of_text("x" * len(text), objectives)))
    assert not re.search("[\0-\x08\x1b\u202e]", page)


EXTREMES = [
    0,
    1,
    -1,
    5e-324,
    1e-300,
    1e300,
    -1e300,
    1.7e308,
    1000,
    1000 + 1e-9,
    math.inf,
    -math.inf,
    math.nan,
]


@settings(max_examples=80)
@given(
    st.lists(st.sampled_from(EXTREMES) | st.floats(), min_size=1, max_size=7),
    st.integers(1, 3),
    st.booleans(),
)
def test_any_numbers_are_drawn_inside_the_frame(numbers, objectives, maximize):
    page = body(of_numbers(numbers, objectives, maximize))
    assert not re.search(r"\b(nan|inf)\b", page, re.IGNORECASE)
    assert all(0 <= float(share) <= 102 for share in re.findall(r'="([^" ]+)%"', page))


def test_a_vastly_worse_result_is_an_arrowhead_and_is_counted():
    page = body(bare(history_of([0.3, 0.25, 1e9, 0.21, math.inf, 0.2, math.nan, 0.22])))
    assert (page.count('class="arrow other"'), page.count("<circle")) == (2, 5 + 1)
    assert "2 off the scale" in page and "1 failed" in page and "Result 3: 1e9" in page


def test_parallel_axes_count_what_is_out_of_view():
    assert "other results (1 out of view)" in body(bare(history_of([[1, 2, 1], [2, 1, 2], [3, 3, 1e9]])))


def test_inconclusive_shares_are_muted():
    content = typical()
    unsure = content._replace(explanations=[content.explanations[0]._replace(is_conclusive=False)])
    assert "bars muted" in body(unsure) and "bars muted" not in body(content)


@pytest.mark.parametrize("objectives", [1, 2, 6])
def test_100_000_results_make_a_small_page_quickly(objectives):
    rng = np.random.default_rng(0)
    values = rng.random((100_000, objectives))
    values[rng.random(len(values)) < 0.1] = np.nan
    values[rng.random(len(values)) < 0.05] = 1e12
    feasible = (rng.random(len(values)) < 0.6) & ~np.isnan(values[:, 0])
    history = history_of(values[:1])._replace(
        values=values, feasible=feasible, on_front=feasible & (values[:, 0] < 0.5)
    )
    start = time.process_time()
    page = render(bare(history))
    assert time.process_time() - start < 2
    assert len(page.encode()) < 1_500_000
