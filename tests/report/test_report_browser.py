import pytest
from report_browser import PHONE, check_pages, view_pages
from report_contents import HOSTILE, of_numbers, of_text, typical

from srde_asktell.report.page import render

pytestmark = pytest.mark.slow


def test_reports_fit_phones_and_desktops_and_text_stays_text():
    contents = [
        of_text(HOSTILE),
        of_text("W" * 300, objectives=8),
        typical(),
        typical(3),
        of_numbers([1000, 1000 + 4e-10, 1000 + 1e-9], objectives=2),
        of_numbers([-1e300, -1.0000000000001e300], objectives=3),
        of_numbers([-1e300, -1, 0, 1e-300, 5, 1e300], objectives=2),
        of_numbers([-16, -5, -1e-3, -1e-5]),
        of_numbers([1e-300, 1e-100, 1e100, 1e300]),
    ]
    texts = check_pages(map(render, contents))
    assert texts[0].count(HOSTILE) > 70


def test_the_browser_notices_what_is_wrong():
    labels = '<svg><text y="20">one</text><text y="22">two</text><text x="-30" y="60">three</text></svg>'
    page = f'<div class="chart" style="width:900px">{labels}</div><img src="data:,">'
    (view,) = view_pages([page], [PHONE])
    assert view.problems == [
        "the page scrolls sideways",
        "foreign element img",
        "foreign attribute src",
        "a chart has no description",
        '"two" overlaps "one"',
        '"three" is cut off',
    ]
