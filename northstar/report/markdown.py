"""A run as Markdown, for its artifact in the Prefect UI."""

import re
from collections.abc import Iterable

from northstar.report.summary import Section, headline, sections
from northstar.report.verdict import attention
from northstar.runs import Outcome


def as_markdown(outcome: Outcome, where: str = "") -> str:
    """Say what was decided, what needs attention and `where` the report is; then the details."""
    blocks = [f"**{escape(headline(outcome.run))}**"]
    blocks += [f"> {escape(line)}" for line in (outcome.run.error or "").splitlines()]
    if points := attention(outcome):
        blocks += ["### Needs attention", "\n".join(f"- {escape(each)}" for each in points)]
    if where:
        blocks.append(escape(where))
    return "\n\n".join([*blocks, as_blocks(sections(outcome))])


def as_blocks(parts: Iterable[Section]) -> str:
    """Return sections as headings, tables and paragraphs."""
    blocks = []
    for section in parts:
        blocks.append(f"### {escape(section.title)}")
        if section.rows:
            rule = "|" + "---|" * len(section.header)
            blocks.append("\n".join([_row(section.header), rule, *map(_row, section.rows)]))
        blocks += map(escape, section.note.splitlines())
    return "\n\n".join(filter(None, blocks)) + "\n"


def escape(text: str) -> str:
    """Return text that Markdown shows as it is, on one line: no markup, HTML or link."""
    marks = r"[\\`*_{}\[\]<>|~&#!$@]|:(?=//)|(?<=www)\.|^[-+=]|(?<=^\d)[.)]"
    return re.sub(marks, lambda mark: f"\\{mark[0]}", " ".join(text.split()))


def _row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(map(escape, cells)) + " |"
