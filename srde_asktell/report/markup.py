"""The one way to write HTML and SVG. It escapes every plain string, so that none can be forgotten."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable
from typing import TypeAlias

# Control characters, overrides of the writing direction, and what UTF-8 or HTML cannot hold.
_UNPRINTABLE = re.compile(r"[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Finished markup. Anything made from it by a string operation is plain text again."""


Child: TypeAlias = "str | Iterable[Child] | None"


def element(tag: str, /, *children: Child, **attributes: str | float | None) -> Markup:
    """Write `class_` for "class" and `aria_label` for "aria-label". Whatever is None is left out."""
    written = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{_escaped(str(value))}"'
        for name, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{tag}{written}>" + ("" if tag == "meta" else f"{_joined(children)}</{tag}>"))


def optional(tag: str, /, *children: Child, **attributes: str | float | None) -> Markup:
    """An element that is left out if it would be empty."""
    inside = _joined(children)
    return element(tag, inside, **attributes) if inside else inside


def clipped(text: str) -> Markup:
    """A label on one line. The browser, which knows the font, cuts it short; the tooltip has all of it."""
    return element("div", text, class_="label", title=text)


def _joined(child: Child) -> Markup:
    if isinstance(child, Markup):
        return child
    return Markup(_escaped(child) if isinstance(child, str) else "".join(map(_joined, child or ())))


def _escaped(text: str) -> str:
    return html.escape(_UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text))
