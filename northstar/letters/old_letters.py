"""Find the letters that were written earlier and no longer hold. They are named, never deleted."""

import os
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from northstar.cohorts.events import Event
from northstar.errors import counted, listed
from northstar.policy import Policy
from northstar.warehouse.results import Results

_MOST_NAMED, _LONGEST_LETTER = 20, 2**20
_ENDINGS = (".txt", ".md", ".html", ".htm")


def as_noted(policy: Policy, folder: Path) -> str:
    """Return a folder as the ledger has it, which still holds when the project is moved."""
    return Path(os.path.relpath(folder.absolute(), policy.path.parent)).as_posix()


def folders_of(policy: Policy, results: Results, cohort: str) -> list[Path]:
    """Return every folder that a cohort's letters were written to."""
    exports = (each for each in results.ledger.events(cohort) if each.event == Event.EXPORTED)
    return sorted({policy.path.parent / each.reason for each in exports if each.reason})


def other_letters(folder: Path, written: Collection[Path]) -> list[Path]:
    """Return the other files in a folder that are named after an id, as letters are."""
    new = set(written)
    endings = {*_ENDINGS, *(path.suffix for path in new)}
    return [
        path
        for path in _files(folder)
        if path not in new and path.suffix in endings and _is_named_for_its_id(path)
    ]


def _is_named_for_its_id(path: Path) -> bool:
    if re.search(r"~[0-9a-f]{8}$", path.stem):  # as an id is that is no safe file name
        return True
    with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
        text = file.read(_LONGEST_LETTER)
        is_template = "{{" in text
        return not is_template and bool(re.search(rf"(?<!\w){re.escape(path.stem)}(?!\w)", text))
    return False


def describe(paths: list[Path], why: str) -> str:
    names = listed([os.path.relpath(path) for path in paths], _MOST_NAMED)
    return f"Do not send {counted(len(paths), 'letter')} from before, {why}: {names}."


def _files(folder: Path) -> Iterable[Path]:
    with suppress(OSError):
        return sorted(path for path in folder.iterdir() if path.is_file())
    return ()
