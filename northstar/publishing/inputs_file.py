"""The inputs of the last published run, in a file beside the published copy.

There they outlast a restore. The file also says whether a restore has put the job on hold.
"""

from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from northstar.files.permissions import create_private, make_folders
from northstar.files.swapping import swap_file
from northstar.policy import Policy
from northstar.publishing.inputs import Inputs, WaitingEvent, present_inputs
from northstar.runs import utc_now
from northstar.warehouse.connection import published_path, translated
from northstar.warehouse.erasing import forgotten
from northstar.warehouse.results import open_results


@dataclass(frozen=True)
class Noted:
    """The file's content. With no file, the inputs are not known, and nothing is on hold."""

    inputs: Inputs | None = None
    noted_at: datetime | None = None
    # The database has been put back to before `noted_at`, so the job waits for the `inputs`.
    is_outdated: bool = False
    # Rows that only a replaced database had. The job waits for these too.
    lost_events: list[WaitingEvent] = field(default_factory=list)

    @property
    def is_on_hold(self) -> bool:
        return self.is_outdated or bool(self.lost_events)


_JSON = TypeAdapter(Noted)


def _path(policy: Policy) -> Path:
    return published_path(policy).with_name(f".{policy.name}.inputs.json")


def read_noted(policy: Policy) -> Noted:
    """Return what the file says. One that is damaged may have held the job, so it still does."""
    with translated(f"read {_path(policy)}"):
        try:
            return _JSON.validate_json(_path(policy).read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return Noted()
        except ValidationError:
            return Noted(is_outdated=True)


def write_noted(policy: Policy, noted: Noted, like: Path | None = None) -> None:
    """Replace the file. A new one is no more open than `like`, by default the database."""
    path, like = _path(policy), like or policy.database_path
    with translated(f"publish to {path.parent}"):
        make_folders(path.parent, like)
        new = create_private(path.with_name(f"{path.name}.new"))
        new.write_bytes(_JSON.dump_json(noted))
        swap_file(new, path, like=like)


def note_present_inputs(policy: Policy) -> None:
    """Note the inputs as they are, which ends a hold. The caller holds the run lock."""
    write_noted(policy, Noted(present_inputs(policy), utc_now()))


def note_inputs(policy: Policy) -> None:
    """Bring the file up to date before publishing. On hold, only erased people are taken out."""
    with open_results(policy) as results:
        if not results.exist:
            return
        erased = forgotten(results)
    if not (noted := read_noted(policy)).is_on_hold:
        note_present_inputs(policy)
        return

    def spared(events: list[WaitingEvent]) -> list[WaitingEvent]:
        is_erased = erased.among(pd.Series([each.applicant for each in events], dtype="str"))
        return [each for each, is_gone in zip(events, is_erased, strict=True) if not is_gone]

    inputs = noted.inputs and replace(noted.inputs, events=spared(noted.inputs.events))
    write_noted(policy, replace(noted, inputs=inputs, lost_events=spared(noted.lost_events)))
