"""Opens reports in headless Chromium, and says what a reader would find wrong."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

PHONE, TABLET, DESKTOP = 375, 600, 1400
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


class PageView(NamedTuple):
    """One page at one width."""

    page: int
    width: int
    text: str
    problems: list[str]


def find_chromium():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if found is None:
        (pytest.fail if os.environ.get("REQUIRE_CHROMIUM") else pytest.skip)("Chromium is not on PATH")
    return found


def view_pages(pages, widths=(PHONE, TABLET, DESKTOP)):
    """A view of each page of HTML at each width. Starting the browser is the cost, so pass all at once."""
    command = [find_chromium(), *FLAGS]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    # A page's policy forbids scripts, so each goes unchanged into a frame and is measured from outside.
    frames = "".join(f'<iframe style="height:900px" srcdoc="{html.escape(page)}"></iframe>' for page in pages)
    script = Path(__file__).with_name("report_measures.js").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        wrapper = Path(folder, "wrapper.html")
        start = f"<script>{script}\nonload = () => measureAll({list(widths)});</script>"
        wrapper.write_text(f'<!DOCTYPE html><meta charset="utf-8">{start}{frames}', encoding="utf-8")
        command += [f"--user-data-dir={folder}/profile", "--dump-dom", wrapper.as_uri()]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=False)
    found = re.search(r'<pre id="views">(.*)</pre>', done.stdout, re.DOTALL)
    assert found, f"Chromium measured nothing: {done.stderr[-2000:]}"
    return [PageView(**view) for view in json.loads(html.unescape(found[1]))]


def check_pages(pages, widths=(PHONE, TABLET, DESKTOP)):
    """Fails if any page has a problem. Returns the text that each shows."""
    views = view_pages(pages, widths)
    problems = [f"page {view.page} at {view.width} px: {each}" for view in views for each in view.problems]
    assert not problems, "\n".join(problems[:40])
    return [view.text for view in views if view.width == widths[-1]]
