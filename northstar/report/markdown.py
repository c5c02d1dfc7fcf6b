"""A run as Markdown, for its artifact in the Prefect UI."""

import re
from collections.abc import Iterable

from northstar import tables
from northstar.findings.finding import Finding
from northstar.report.summary import Section, headline, sections
from northstar.runs import Outcome


def as_markdown(outcome: Outcome, findings: Iterable[Finding] = (), where: str = "") -> str:
    """Say what was decided, what was found and `where` the report is; then the details."""
    blocks = [f"**{escape(headline(outcome.run))}**"]
    blocks += [f"> {escape(line)}" for line in (outcome.run.error or "").splitlines()]
    lists = {
        "Findings": [f"{each.about(names_groups=False)}{each.text}" for each in findings],
        "Warnings": [row["message"] for row in outcome.rows(tables.WARNINGS)],
    }
    for title, points in lists.items():
        if points:
            blocks += [f"### {title}", "\n".join(f"- {escape(each)}" for each in points)]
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
