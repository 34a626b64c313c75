"""The frame of a chart, and the marks in it.

Places are shares of the frame and sizes are pixels. So a chart stretches to any width without a script,
while its text and dots keep their size.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.report.scales import LINEAR, Ruler
from srde_asktell.report.ticks import ticks

_NARROW_WIDTH = 250  # the least that the style sheet gives a chart
_WIDE_WIDTH = 480  # from here, the style sheet shows the fuller row of ticks
_OVERHANG = 10  # its margin to the right of the frame
_LABEL_GAP = 8
_GRID = 1000  # steps across the frame, for paths
_MOST_TOOLTIPS = 300
_MOST_ARROWHEADS = 60


class Element(NamedTuple):
    """A piece of a chart, for the page's template to write. Every string in it is plain text."""

    tag: str
    attributes: list[tuple[str, str | float]]
    children: list[Element | str]


Child: TypeAlias = "Element | str | Iterable[Child] | None"


def element(tag: str, /, *children: Child, **attributes: str | float | None) -> Element:
    """Write `class_` for "class" and `aria_label` for "aria-label". Whatever is None is left out."""
    named = ((name.rstrip("_").replace("_", "-"), value) for name, value in attributes.items())
    return Element(
        tag, [(name, value) for name, value in named if value is not None], list(_flattened(children))
    )


def optional(tag: str, /, *children: Child, **attributes: str | float | None) -> Element | None:
    """An element that is left out if it would be empty."""
    made = element(tag, *children, **attributes)
    return made if made.children else None


def clipped(text: str) -> Element:
    """A label on one line. The browser, which knows the font, cuts it short; the tooltip has all of it."""
    return element("div", text, class_="label", title=text)


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def label_width(label: str) -> float:
    """The pixels that a number takes at most, even in a wide font."""
    return 7.7 * len(label) + 2.5 * label.count("\N{MINUS SIGN}")


def axis_title(name: str, ruler: Ruler, maximize: bool | None = None) -> Element:
    remarks = [] if maximize is None else [f"{'higher' if maximize else 'lower'} is better"]
    if ruler.spacing != LINEAR:
        remarks.append("log scale" if ruler.spacing.kind == "log" else "log-like scale")
    return element("div", clipped(name), optional("span", ", ".join(remarks)), class_="axis-title")


def legend(entries: dict[str, str]) -> Element | None:
    """The text for each kind of mark."""
    keys = (element("li", element("i", class_=kind), text) for kind, text in entries.items())
    return optional("ul", keys, class_="legend")


class Canvas:
    """Marks, in the order drawn. Each takes shares from `Ruler.shares`, and a kind that is a CSS class."""

    def __init__(self, height: int, most_dots: int = 12_000) -> None:
        self.height, self.most_dots = height, most_dots
        self.marks: list[Element | None] = []
        self.off_scale = 0

    def line(self, kind: str, x: Floats, y: Floats, steps: bool = False) -> None:
        """A line through the points, or one for each row of them."""
        x, y = np.atleast_2d(*np.broadcast_arrays(x, y))
        if steps:
            x, y = x.repeat(2, axis=1)[:, 1:], y.repeat(2, axis=1)[:, :-1]
        paths = []
        for points in _on_grid(x, y):
            points = points[(points >= 0).all(axis=1)]
            moved = np.diff(points, axis=0, prepend=-1).any(axis=1)
            if np.count_nonzero(moved) > 1:
                paths.append("M" + " ".join(map(str, points[moved].ravel().tolist())))
        self._stretch(f"line {kind}", paths)

    def whiskers(self, kind: str, x: Floats, lows: Floats, highs: Floats) -> None:
        self.line(kind, x[:, None], np.column_stack([lows, highs]))

    def rug(self, kind: str, x: Floats, bottom: float, top: float) -> None:
        x = x[~np.isnan(x)]
        places = _on_grid(x, x)[_thinned(x, 0 * x, _MOST_TOOLTIPS), 0].tolist()
        strokes = (f"M{place} {round(_GRID * (1 - top))}V{round(_GRID * (1 - bottom))}" for place in places)
        self._stretch(f"line {kind}", ["".join(strokes)])

    def dots(self, kind: str, x: Floats, y: Floats, tooltip: Callable[[int], str]) -> None:
        """A dot for each point, or an arrowhead at the edge if it is off the scale."""
        is_known, is_inside = ~np.isnan(x + y), (np.minimum(x, y) > 0) & (np.maximum(x, y) < 1)
        inside, outside = np.flatnonzero(is_inside), np.flatnonzero(is_known & ~is_inside)
        self.off_scale += len(outside)
        if len(inside) <= min(_MOST_TOOLTIPS, self.most_dots // 10):  # a tooltip costs ten plain dots
            circles = (
                element(
                    "circle",
                    element("title", tooltip(row)),
                    cx=percent(x[row]),
                    cy=percent(1 - y[row]),
                    r=3.2,
                )
                for row in inside.tolist()
            )
            self.marks.append(optional("g", circles, class_=f"dots {kind}"))
        else:
            kept = inside[_thinned(x[inside], y[inside], self.most_dots)]
            cloud = "".join(f"M{across} {down}h.1" for across, down in _on_grid(x[kept], y[kept]).tolist())
            self._stretch(f"cloud {kind}", [cloud])
        for row in outside[_thinned(x[outside], y[outside], _MOST_ARROWHEADS)].tolist():
            turn = 0 if y[row] >= 1 else 180 if y[row] <= 0 else 90 if x[row] >= 1 else 270
            head = element(
                "path", element("title", tooltip(row)), d="M0-3 4 4h-8z", transform=f"rotate({turn})"
            )
            self.marks.append(
                element("svg", head, x=percent(x[row]), y=percent(1 - y[row]), class_=f"arrow {kind}")
            )

    def ring(self, x: float, y: float) -> None:
        if not np.isnan(x + y):
            self.marks.append(element("circle", cx=percent(x), cy=percent(1 - y), r=7, class_="ring"))

    def text(self, label: str, x: float, y: float, dy: int) -> None:
        self.marks.append(_text(label, x, y, dy, "middle"))

    def off_scale_key(self) -> dict[str, str]:
        return {"arrow": f"{self.off_scale:,} off the scale"} if self.off_scale else {}

    def svg(self) -> Element:
        return element("svg", self.marks, width="100%", height=self.height)

    def chart(
        self,
        description: str,
        y: Ruler,
        x: Ruler | list[str],
        above: Child,
        below: Child = None,
        whole: bool = False,
    ) -> Element:
        """The marks on axes. `x` is a scale, perhaps of `whole` numbers, or a label for each column."""
        levels = _fitting(
            y, max(6, self.height // 40), lambda share, _: (share * self.height, share * self.height + 10)
        )
        gutter = round(max([24, *(label_width(label) for _, label in levels)])) + 10
        frame = [_rule("base", 0)]
        for share, label in levels:
            frame += [_rule("grid", share), _text(label, 0, share, 4, "end", -8)]
        if isinstance(x, Ruler):
            for kind, width in (("narrow", _NARROW_WIDTH), ("wide", _WIDE_WIDTH)):
                frame.append(element("g", _bottom_ticks(x, width - gutter - _OVERHANG, whole), class_=kind))
            columns = None
        else:
            is_tight = max(map(label_width, x)) * len(x) > _NARROW_WIDTH + 20 - gutter and len(x) > 3
            columns = element("div", map(clipped, x), class_="columns upright" if is_tight else "columns")
        self.marks[:0] = frame
        plot = element(
            "div",
            self.svg(),
            columns,
            class_="frame" if columns else "frame ticked",
            style=f"margin-left:{gutter}px",
        )
        return element("div", above, plot, below, class_="chart", role="img", aria_label=description)

    def _stretch(self, kind: str, paths: list[str]) -> None:
        shapes = (element("path", d=path) for path in paths if path)
        box = f"0 0 {_GRID} {_GRID}"
        self.marks.append(optional("svg", shapes, viewBox=box, preserveAspectRatio="none", class_=kind))


def _flattened(children: Iterable[Child]) -> Iterator[Element | str]:
    for child in filter(None, children):
        yield from [child] if isinstance(child, Element | str) else _flattened(child)


def _on_grid(x: Floats, y: Floats) -> Ints:
    """Whole coordinates from the top left, and -1 for NaN."""
    return np.asarray(np.nan_to_num(_GRID * np.stack([x, 1 - y], axis=-1), nan=-1).round(), dtype=int)


def _thinned(x: Floats, y: Floats, most: int) -> Ints:
    """One point of each cell, in a grid coarse enough to leave `most`. So a lone point always stays."""
    # Shuffled, or the first of each cell would line up along its edge.
    kept, cells = np.random.default_rng(0).permutation(len(x)), 400.0
    while True:
        keys = np.floor(x[kept] * cells) * _GRID + np.floor(y[kept] * cells / 2)
        firsts = np.unique(keys, return_index=True)[1]
        if len(firsts) <= most:
            return np.sort(kept[firsts])
        cells *= min(0.8, (most / len(firsts)) ** 0.5)


def _rule(kind: str, share: float) -> Element:
    return element("line", x2="100%", y1=percent(1 - share), y2=percent(1 - share), class_=kind)


def _text(label: str, x: float, y: float, dy: int, anchor: str, dx: int | None = None) -> Element:
    return element("text", label, x=percent(x), y=percent(1 - y), dx=dx, dy=dy, text_anchor=anchor)


def _fitting(
    ruler: Ruler, most: int, span: Callable[[float, str], tuple[float, float]], whole: bool = False
) -> list[tuple[float, str]]:
    """The most ticks whose labels stay apart, given the pixels from and to which a tick's label reaches."""
    found: list[tuple[float, str]] = []
    for count in range(max(most, 3), 0, -1):
        found = ticks(ruler, count, whole) or found
        if all(span(*tick)[1] + _LABEL_GAP <= span(*following)[0] for tick, following in pairwise(found)):
            return found
    return found[:1]


def _bottom_ticks(ruler: Ruler, width: float, whole: bool) -> Iterator[Element]:
    def span(share: float, label: str) -> tuple[float, float]:
        """Centred, unless it would then stick out of the chart."""
        length = label_width(label)
        start = min(max(share * width - length / 2, -_OVERHANG), width + _OVERHANG - length)
        return start, start + length

    for share, label in _fitting(ruler, int(width // 45), span, whole):
        yield element("line", x1=percent(share), x2=percent(share), y1="100%", y2="102%", class_="base")
        yield _text(label, share, 0, 19, "middle", round(sum(span(share, label)) / 2 - share * width))
