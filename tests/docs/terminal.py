"""Type a page's commands as a reader would, and hold what they print against what it shows.

A `sh` block has commands alone. In a `console` block each command follows "$ " and is followed by
what it prints, where a line with only "…" stands for lines that are left out.
"""

import contextlib
import difflib
import os
import re
import shlex
import subprocess
import textwrap
from unittest import mock

from tests.workspace import northstar

# These install, need rights, never end or take minutes. Other tests cover ours.
NOT_RUN = (
    *("make ", "python", "pip ", "pytest", "source ", "sudo ", "export ", "prefect ", "chgrp "),
    *("northstar serve", "northstar reproduce"),
)
GAP = "…"
_WIDTH = 86
_BLOCK = re.compile(r"^```(sh|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_HERE_DOCUMENT = r".*<<'END'\n(?:.*\n)*?END\n"
_COMMAND = rf"{_HERE_DOCUMENT}|(?:.*\\\n)*.+\n"
_MASKS = {
    r"\b[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}\b": "<id>",
    r"((?<=[Rr]un )|(?<=what-if ))[0-9a-f]{8,}\b": "<id>",
    r"\d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)?|\d{8}-\d{6}": "<time>",
}


def steps(language, block):
    """Return a block's commands, each with the lines that are shown below it."""
    if language == "sh":
        return [(command, []) for command in re.findall(_COMMAND, block)]
    found = re.findall(rf"(?m)^\$ ({_COMMAND})((?:(?!\$ ).*\n)*)", block)
    return [(command, shown.splitlines()) for command, shown in found]


def commands_in(text):
    return [command for block in _BLOCK.findall(text) for command, _ in steps(*block)]


class Terminal:
    """A shell in a folder. Northstar's commands run in this process, with no Prefect server."""

    def __init__(self, home, folder="."):
        self.home, self.folder = home, home / folder
        self.printed = ""

    def follow(self, text):
        """Run a page's commands in order, and return the page with what they print today."""
        return _BLOCK.sub(self._follow_block, text)

    def _follow_block(self, block):
        lines = []
        for command, shown in steps(*block.groups()):
            printed = self.type(command, may_fail=any("Error:" in line for line in shown))
            lines += [f"$ {command.rstrip()}", *excerpt(printed, shown)]
        return block[0] if block[1] == "sh" else "\n".join(["```console", *lines, "```"])

    def type(self, command, may_fail=False):
        if command.startswith(NOT_RUN):
            return ""
        if command.startswith("cd "):
            self.folder = (self.folder / command[3:].strip()).resolve(strict=True)
            return ""
        if command.startswith("northstar "):
            words = shlex.split(command.replace("\\\n", ""), comments=True)
            with contextlib.chdir(self.folder), without_a_server():
                finished = northstar(*words[1:])
            assert finished.code == 0 or may_fail, (command, finished.out, finished.err)
            printed = finished.out + "".join(finished.err.partition("Error:")[1:])
        else:
            printed = subprocess.check_output(command, shell=True, cwd=self.folder, text=True)
        printed = printed.replace(str(self.home), "~/northstar")
        for pattern, mask in _MASKS.items():
            printed = re.sub(pattern, mask, printed)
        self.printed += printed
        return printed


@contextlib.contextmanager
def without_a_server():
    from northstar_flows import score_cohorts, servers

    with (
        mock.patch.dict(os.environ, COLUMNS="120"),
        mock.patch.object(servers, "server_for", lambda *_, **__: contextlib.nullcontext()),
        mock.patch.object(score_cohorts, "score_cohorts", score_cohorts.score_cohorts.fn),
    ):
        yield


def excerpt(printed, shown):
    """Return the printed lines that a page should show, given those that it shows now.

    Each passage between two gaps stays, as the printed lines that are most like it.
    """
    lines = [_wrapped(line.rstrip()) for line in printed.strip("\n").splitlines()]
    passages = [[]]
    for line in shown:
        if line == GAP:
            passages.append([])
        else:
            passages[-1].append(line)
    kept, end = [], 0
    for number, passage in enumerate(passages):
        is_last = number == len(passages) - 1
        if end == len(lines) or not (passage or len(passages) == 1):
            continue
        start = 0 if number == 0 else _likest(lines, passage[0], end)
        if start > end:
            kept.append(GAP)
        end = len(lines) if is_last else _end_of(lines, passage, start)
        kept += [piece for line in lines[start:end] for piece in line]
    return [*kept, GAP] if end < len(lines) else kept


def _wrapped(line):
    indent = "  " if line.startswith(("- ", " ")) else ""
    options = {"subsequent_indent": indent, "break_long_words": False, "break_on_hyphens": False}
    is_table = re.search(r"\S  +\S.*\S  +\S|───", line)
    return [line] if is_table or not line else textwrap.wrap(line, _WIDTH, **options)


def _end_of(lines, passage, start):
    wanted = " ".join(passage).split()

    def likeness(end):
        words = " ".join(piece for line in lines[start:end] for piece in line).split()
        return difflib.SequenceMatcher(None, words, wanted, autojunk=False).ratio()

    return max(range(start + 1, len(lines) + 1), key=likeness)


def _likest(lines, wanted, start):
    def likeness(number):
        return max(
            (piece == wanted, difflib.SequenceMatcher(None, piece[: len(wanted)], wanted).ratio())
            for piece in lines[number]
        )

    return max(range(start, len(lines)), key=likeness)
