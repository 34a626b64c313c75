"""A MkDocs hook that ends each section of the API reference with the docstrings of the names in it."""

import re
from typing import Any

from mkdocs.structure.pages import Page

NAME = re.compile(r"^- `([\w.]+)`", re.MULTILINE)
# Users do not make these themselves, so their signatures are left out.
ANSWERS = "Result", "Trial", "Batch", "Best", "FrontPoint", "Analysis", "Estimate", "Fitted", "Effect"
OPTIONS = {
    "srde_optuna.SRDESampler": "members: false",
    "srde_ray.SRDESearch": "members: [study, save, restore]",
    "ALGORITHMS": "show_attribute_values: false",
    **dict.fromkeys(ANSWERS, "merge_init_into_class: false"),
}


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    if page.file.src_uri != "api.md":
        return markdown
    sections = re.split(r"(?m)^(?=## )", markdown)
    return "".join(section + "".join(map(_entry, NAME.findall(section))) for section in sections)


def _entry(name: str) -> str:
    options = f"    options:\n      {OPTIONS[name]}\n" if name in OPTIONS else ""
    return f"\n::: {name if name.startswith('srde_') else f'srde_asktell.{name}'}\n{options}\n"
