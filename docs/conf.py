"""How `make docs` builds the site.

Its source is the whole repository, so that the same links work there and on a code host.
"""

import re
from typing import Any

project = html_title = "Northstar"
extensions = ["myst_parser"]
root_doc = "docs/index"
include_patterns = ["*.md", "docs/**", "examples/**", "deployments/**"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 3
smartquotes = False  # it would turn the two hyphens of a flag into a dash
html_theme = "furo"
html_show_copyright = html_copy_source = html_use_index = False


def _add_navigation(_: Any, page: str, source: list[str]) -> None:
    """Make the side bar from the lists on the first page."""
    if page != root_doc:
        return
    for part in source[0].split("\n## ")[1:]:
        title = part.partition("\n")[0]
        entries = [f"{name} <{path}>" for name, path in re.findall(r"\[(.*)\]\((.*)\.md\)", part)]
        lines = ["", "```{toctree}", ":hidden:", f":caption: {title}", "", *entries, "```", ""]
        source[0] += "\n".join(lines)


def _allow_examples(_: Any, page: str, source: list[str]) -> None:
    """An example's own page is reached from the list of examples, and not from the side bar."""
    if re.fullmatch(r"examples/.+/README", page):
        source[0] = f"---\norphan: true\n---\n{source[0]}"


def setup(app: Any) -> None:
    app.connect("source-read", _add_navigation)
    app.connect("source-read", _allow_examples)
