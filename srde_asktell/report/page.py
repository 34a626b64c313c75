"""Fills in the templates, which escape all that they are given."""

from __future__ import annotations

import functools
import re
from typing import TYPE_CHECKING

from srde_asktell.report import fit_charts, model_charts, result_charts
from srde_asktell.report.content import Content, Listing

if TYPE_CHECKING:
    from jinja2 import Template

_NUMBER = re.compile(r"[-+\u2212]?([\d.,]+(e[-+]?\d+)?%?|inf|nan)?")
# Control characters, overrides of the writing direction, and what UTF-8 or HTML cannot hold.
_UNPRINTABLE = re.compile(r"[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def render(content: Content, name: str = "page.html") -> str:
    """The report as an HTML document, or its summary as a fragment. Neither needs a network or a script."""
    page = _template(name).render(content._asdict())
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], page)


@functools.cache
def _template(name: str) -> Template:
    import jinja2  # which is slow to import

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("srde_asktell.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    helpers = {
        "fit_charts": fit_charts,
        "model_charts": model_charts,
        "result_charts": result_charts,
        "worded_columns": _worded_columns,
    }
    return environment.get_template(name, globals=helpers)


def _worded_columns(listing: Listing) -> set[int]:
    return {place for row in listing.rows for place, text in enumerate(row) if not _NUMBER.fullmatch(text)}
