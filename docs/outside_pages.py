"""MkDocs hooks that add the README, the changelog, the licence and the examples to the site.

Links are written to work in the repository, so they are rewritten here to work in the site.
"""

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parent.parent
LANGUAGES = {".py": "python", ".sh": "sh"}
EXAMPLES = [path for path in sorted((ROOT / "examples").iterdir()) if path.suffix in LANGUAGES]

# The page of each file that lies outside docs/.
PAGES = {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "LICENSE": "licence.md",
    **{f"examples/{path.name}": f"examples/{path.stem}.md" for path in EXAMPLES},
}
SOURCES = {page: source for source, page in PAGES.items()}
RELATIVE_LINK = re.compile(r"(?<=\]\()(?!\w+:)[\w./-]+(?=[#)])")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for source, page in PAGES.items():
        files.append(File.generated(config, page, content=_as_markdown(ROOT / source)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    uri = page.file.src_uri
    source = SOURCES.get(uri, f"docs/{uri}")

    def in_site(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        return posixpath.relpath(PAGES.get(target, target.removeprefix("docs/")), posixpath.dirname(uri))

    return markdown if uri.startswith("examples/") else RELATIVE_LINK.sub(in_site, markdown)


def _as_markdown(path: Path) -> str:
    text = path.read_text("utf-8")
    if path.suffix in LANGUAGES:
        return f"# examples/{path.name}\n\n```{LANGUAGES[path.suffix]}\n{text}```\n"
    return text
