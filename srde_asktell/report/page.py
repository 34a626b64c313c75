"""The page: its parts in order, in one file that needs no network and no script."""

from __future__ import annotations

import re
from collections.abc import Iterator
from importlib import resources

from srde_asktell.report.content import Content, Course, Explanation, Listing
from srde_asktell.report.markup import Child, Markup, element, optional
from srde_asktell.report.model_charts import importance_chart, prediction_chart, slice_charts
from srde_asktell.report.result_charts import front_chart, progress_chart, signs_of

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
_NUMBER = re.compile(r"[-+\u2212]?([\d.,]+(e[-+]?\d+)?%?|inf|nan)?")
_LONGEST_UNWRAPPED = 24  # characters in a cell
_MOST_PORTRAIT_COLUMNS = 10  # in print


def render(content: Content) -> str:
    """The report as a whole HTML document."""
    style = resources.files("srde_asktell.report").joinpath("page.css").read_text(encoding="utf-8")
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", content.title),
        element("style", Markup(style)),
    )
    course = content.course
    advice = (element("li", element("h3", each.title), optional("p", each.text)) for each in content.advice)
    main = element(
        "main",
        element("header", element("h1", content.title), optional("p", content.subtitle)),
        _answer(content),
        _section("Advice", optional("ul", advice, class_="advice")),
        _section("Progress", *(progress_chart(course, place) for place in range(len(course.names)))),
        _section("The front", front_chart(course)),
        (_explanation(explanation, course) for explanation in content.explanations),
        map(_listing, content.listings),
        optional("footer", content.footnote),
    )
    return f"<!DOCTYPE html>\n{element('html', head, element('body', main), lang='en')}\n"


def _section(
    title: str, *parts: Child, note: str = "", heading: str = "h2", class_: str | None = None
) -> Markup | None:
    if not note and not any(parts):
        return None
    return element(
        "section", element(heading, title), optional("p", note, class_="note"), parts, class_=class_
    )


def _answer(content: Content) -> Markup:
    setting = (
        element("div", element("dt", name), element("dd", value), class_=_tile_kind(name, value))
        for name, value in content.setting
    )
    figures = (
        element("div", element("dt", label), element("dd", value), optional("dd", note, class_="remark"))
        for label, value, note in content.figures
    )
    return optional(
        "section",
        optional("h2", content.headline),
        optional("dl", setting, class_="setting"),
        optional("dl", figures, class_="figures"),
        (optional("p", sentence) for sentence in content.sentences),
        class_="answer",
    )


def _tile_kind(name: str, value: str) -> str | None:
    """A double tile holds what a single one would break in the middle."""
    return "double" if len(name) > 16 or len(value) > 12 else None


def _explanation(explanation: Explanation, course: Course) -> Child:
    name, sign = course.names[explanation.objective], signs_of(course)[explanation.objective]
    parts = [
        ("Which parameters matter", explanation.importance_note, importance_chart(explanation)),
        (
            "Each parameter near the best",
            explanation.slices_note,
            slice_charts(explanation.slices, name, sign),
        ),
        ("Predictions against results", explanation.quality_note, prediction_chart(explanation, name, sign)),
    ]
    is_alone = len(course.names) == 1
    sections = [
        _section(title, chart, note=note, heading="h2" if is_alone else "h3") for title, note, chart in parts
    ]
    return sections if is_alone else _section(name, *sections)


def _listing(listing: Listing) -> Markup | None:
    worded = {place for row in listing.rows for place, text in enumerate(row) if not _NUMBER.fullmatch(text)}

    def cells(tag: str, texts: list[str]) -> Iterator[Markup]:
        for place, text in enumerate(texts):
            kind = "long" if len(text) > _LONGEST_UNWRAPPED else None if place in worded else "number"
            yield element(tag, text, class_=kind)

    rows = (
        element("tr", cells("td", row), class_="marked" if place == listing.marked else None)
        for place, row in enumerate(listing.rows)
    )
    table = element(
        "table", optional("thead", optional("tr", cells("th", listing.header))), element("tbody", rows)
    )
    # The box takes the focus, so that the keyboard can scroll it.
    box = element("div", table, class_="scroll", tabindex=0, role="region", aria_label=listing.title)
    kind = "landscape" if len(listing.header) > _MOST_PORTRAIT_COLUMNS else None
    return _section(listing.title, box if listing.rows else None, note=listing.note, class_=kind)
