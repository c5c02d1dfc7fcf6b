"""Draft a policy file from past decisions or from applications, and say what to do next."""

import os
import shlex
from dataclasses import replace
from pathlib import Path

import pandas as pd

from northstar.files.kinds import Wanted
from northstar.files.reader import Options, name_of, read_file
from northstar.files.writer import replacing, safe_file_name
from northstar.policy.file import parse_policy
from northstar.policy.review import count_marks
from northstar.records.drafting.choices import Choices
from northstar.records.drafting.draft import draft_policy
from northstar.records.drafting.summary import summarize
from northstar.records.drafting.text import Ask
from northstar.report.transcript import Result, Transcript
from northstar.warehouse.sources import is_database, read_whole_table


def write_draft(
    out: Transcript,
    source: Path | pd.DataFrame,
    reading: Options,
    choices: Choices,
    ask: Ask | None,
) -> Result:
    """Write the policy that `out` is about. The source settles its database, and a blank name."""
    policy_path, file = out.policy_path, source if isinstance(source, Path) else None
    name = choices.name or safe_file_name((file or policy_path).stem).strip("_")[:64]
    if is_table := file and is_database(file):
        # The table of past decisions is never taken for the applications.
        choices = replace(choices, has_history=choices.has_history is not False)
        table = choices.history if choices.has_history else choices.applications
        rows = read_whole_table(source, table, policy_path.parent)
        database = os.path.relpath(source, policy_path.parent)
    else:
        with out.progress(f"Reading {name_of(source)}"):
            loaded = read_file(source, reading, Wanted())
        out.say(loaded.describe(name_of(source)))
        rows, database = loaded.table, f"{name}.duckdb"
    draft = draft_policy(rows, replace(choices, name=name, database=Path(database).as_posix()), ask)
    policy = parse_policy(draft.text, policy_path.absolute())
    with replacing(policy_path) as partial:
        partial.write_text(draft.text, encoding="utf-8")

    out.say(f"\nWrote {policy_path}", "bold")
    for line in summarize(policy, draft):
        out.say(line)
    for warning in draft.warnings:
        out.warn(warning)
    advice = (
        "Check each line marked REVIEW, since they decide who is selected, and delete its mark."
    )
    out.say(f"\n{advice} Then:" if count_marks(policy) else "\nNext:", "bold")
    numbered = "" if draft.has_id else " --number-rows"
    if draft.has_history:
        loads = [
            _load(file or "HISTORY_FILE", "history", reading),
            f"load APPLICATIONS_FILE --into applications{numbered}",
        ]
    else:
        loads = [_load(file or "APPLICATIONS_FILE", "applications", reading) + numbered]
    for words in [*(["check"] if is_table else loads), "run"]:
        out.suggest(words)
    return out.result(paths=[policy_path])


def _load(file: Path | str, into: str, reading: Options) -> str:
    return f"load {shlex.join([str(file), '--into', into, *_flags(reading)])}"


def _flags(reading: Options) -> list[str]:
    """Return the flags that read a file in this way again, but for what the policy holds."""
    given = {"--sheet": reading.sheet, "--header-row": reading.header_row}
    given |= {"--delimiter": reading.delimiter, "--encoding": reading.encoding}
    given |= {"--columns": ",".join(reading.columns or ())}
    flags = [word for flag, value in given.items() if value for word in (flag, str(value))]
    switches = {"--no-header": reading.columns == [], "--skip-hidden": reading.skip_hidden}
    return flags + [flag for flag, is_on in switches.items() if is_on]
