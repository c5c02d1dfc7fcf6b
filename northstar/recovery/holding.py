"""Hold the job after a restore, until its inputs are those of the last published run.

The published copy brings back what people were told, but not the tables that it rested on. A run
on older ones could undo a cut in seats, pass someone over, or let an answered offer expire.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime

from northstar.errors import NorthstarError, counted, listed
from northstar.policy import Policy
from northstar.publishing.behind import require_caught_up, restore_command
from northstar.publishing.inputs import Inputs, TableDigest, WaitingEvent, present_inputs
from northstar.publishing.inputs_file import Noted, note_present_inputs, read_noted, write_noted
from northstar.recovery.corrected_members import corrected_members, store_members
from northstar.report.transcript import Result, Transcript
from northstar.warehouse.run_lock import run_lock

_MOST_NAMED = 200


class OnHoldError(NorthstarError):
    """The database has been restored, and something has yet to be loaded again."""


@dataclass(frozen=True)
class Gap:
    """One way in which the inputs differ from those that the job waits for."""

    fault: str
    remedy: str
    names: list[str] = field(default_factory=list, repr=False)  # of applicants, so not for a log

    def in_words(self, *, is_named: bool = True) -> str:
        names = f": {listed(self.names, _MOST_NAMED)}" if self.names and is_named else ""
        return f"{self.fault}{names}."


def put_on_hold(policy: Policy) -> None:
    """Note that the database is older than the last published run."""
    write_noted(policy, replace(read_noted(policy), is_outdated=True))


def why_on_hold(policy: Policy, *, is_named: bool = True) -> str | None:
    """Say what must be loaded again, if the job waits for anything. For a log, name nobody."""
    if not (gaps := _gaps(policy)):
        return None
    lines = [
        f'"{policy.name}" is on hold since a restore: it makes no offer, and lets none expire, '
        "until its inputs are those of the last published run.",
        *(f"- {gap.in_words(is_named=is_named)} {gap.remedy}" for gap in gaps),
        "Then run, before you load anything newer. To go on with the inputs as they are, use "
        f"`{restore_command(policy, '--go-on')}`.",
    ]
    if not is_named and any(gap.names for gap in gaps):
        lines[-1] += " `northstar status` names the applicants."
    return "\n".join(lines)


def require_inputs_back(policy: Policy) -> None:
    """End a hold if all is back, and else refuse to go on. The caller holds the run lock."""
    if not read_noted(policy).is_on_hold:
        return
    require_caught_up(policy)
    if why := why_on_hold(policy, is_named=False):
        raise OnHoldError(why)
    _end_hold(policy)


def warn_of_hold(policy: Policy, out: Transcript) -> bool:
    """Say what the job waits for, and return whether there is anything."""
    if why := why_on_hold(policy):
        out.warn(why)
    return bool(why)


def settle_hold(policy: Policy, out: Transcript) -> None:
    """Say what the job waits for after catching up, or end the hold if that is nothing."""
    if read_noted(policy).is_on_hold and not warn_of_hold(policy, out):
        _end_hold(policy)
        out.say(f'"{policy.name}" has the inputs of its last published run, so runs go on.')


def go_on(policy: Policy, out: Transcript) -> Result:
    """End a hold on a person's word, and say what they go on without."""
    with run_lock(policy):
        require_caught_up(policy)
        if not read_noted(policy).is_on_hold:
            out.say(f'"{policy.name}" is not on hold.')
            return out.result()
        for gap in _gaps(policy):
            out.warn(gap.in_words())
        _end_hold(policy)
    out.say(f'"{policy.name}" goes on. The next run acts on the inputs as they are.')
    return out.result()


def _end_hold(policy: Policy) -> None:
    if read_noted(policy).is_outdated:
        store_members(policy, corrected_members(policy))
    note_present_inputs(policy)


def _gaps(policy: Policy) -> list[Gap]:
    if not (noted := read_noted(policy)).is_on_hold:
        return []
    now = present_inputs(policy)
    gaps = [*_changed_inputs(policy, noted, now), *_changed_events(noted, now)]
    members = corrected_members(policy) if noted.is_outdated else []
    return gaps + [
        Gap(
            f'The reserves of those who were corrected in "{each.run.cohort}" will be read from '
            "their records, which may have changed since",
            "See that those are right.",
            each.ids,
        )
        for each in members
        if gaps or not each.is_sure
    ]


def _changed_inputs(policy: Policy, noted: Noted, now: Inputs) -> Iterator[Gap]:
    if not noted.is_outdated:
        return
    if (then := noted.inputs) is None:
        yield Gap(
            "Those inputs are not known, so nothing could be compared",
            "Load again all that was loaded or recorded after the backup, and then use --go-on.",
        )
        return
    if then.settings != now.settings:
        yield Gap(
            f"{policy.path.name} or its suite has other settings than that run had",
            "The column policy_text of the table runs has that run's policy.",
        )
    for source, digest in now.tables.items():
        if (before := then.tables.get(source, digest)) != digest:
            yield _changed_table(getattr(policy.source, source), source, before, digest)


def _changed_table(
    name: str, source: str, before: TableDigest | None, now: TableDigest | None
) -> Gap:
    table, load = f'The table "{name}"', f"Load it again, with `northstar load FILE --into {source}"
    if before is None:
        return Gap(f"{table} was missing or unreadable, and is back", "See that it holds.")
    had = f"{table} had {counted(before.n_rows, 'row')}"
    if now is None:
        return Gap(f"{had}, and is missing or unreadable", f"{load}`.")
    if now.n_rows < before.n_rows:
        return Gap(f"{had}, and has {now.n_rows:,}", f"{load}`, and --replace if rows had changed.")
    has = "other values" if now.n_rows == before.n_rows else f"{now.n_rows:,}"
    return Gap(f"{had}, and has {has}", f"{load} --replace`.")


def _changed_events(noted: Noted, now: Inputs) -> Iterator[Gap]:
    """Compare the rows that wait, by who did what: one that is recorded again has another time."""
    then = noted.inputs.events if noted.inputs and noted.is_outdated else []
    awaited = _names([*then, *noted.lost_events])
    if missing := sorted(awaited - _names(now.events)):
        yield Gap(
            f"The events table lacks {counted(len(missing), 'event')} that no run had applied",
            "Record each again, with --at and the time when it happened.",
            missing,
        )
    if not (noted.is_outdated and noted.noted_at):
        return
    old = (each for each in now.events if (each.occurred_at or datetime.min) < noted.noted_at)
    if extra := sorted(_names(old) - awaited):
        yield Gap(
            f"The events table has {counted(len(extra), 'earlier event')} that the run did not see",
            "Delete any that no longer holds.",
            extra,
        )


def _names(events: Iterable[WaitingEvent]) -> set[str]:
    return set(map(str, events))
