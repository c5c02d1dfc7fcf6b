"""Apply what people did, let unanswered offers expire, and offer the free seats."""

from dataclasses import dataclass, field

import pyarrow as pa

from northstar.offers.apply_events import EventApplier, sound_values
from northstar.offers.event_owners import DOUBT
from northstar.offers.events_table import as_events
from northstar.offers.pull_season import SeasonState
from northstar.offers.wait_list import WaitList
from northstar.records.records import ROW, Validated
from northstar.runs import utc_now
from northstar.warehouse.sources import policy_column

_FAULTS = pa.schema(
    dict.fromkeys(("source", "applicant_id", "column_name", "reason"), pa.string())
    | {"source_row": pa.int64()}
)


@dataclass(frozen=True)
class Offered:
    """What came of the night. Its events are in the night's `offers`."""

    wait_list: WaitList
    n_events: int
    n_offers: int
    faults: pa.Table = field(repr=False)  # valid rows of the events table that were not applied


def make_offers(
    tonight: SeasonState, run_id: str, events: Validated | None, records: Validated | None
) -> Offered:
    """Add tonight's events to the offers. `records` are those that are to be corrected."""
    applier, offers = (
        EventApplier(tonight, run_id, utc_now(), sound_values(tonight, records)),
        tonight.offers,
    )
    faults, n_events = [], 0
    policy = tonight.inputs.policy
    doubts = events.valid.set_index(ROW)[DOUBT].dropna().to_dict() if events else {}
    rows = as_events(policy, events.valid, applier.cohort) if events else ()
    for row, event in rows:
        n_before = len(offers.added)
        if row in doubts:
            faults.append(("events", event.applicant_id, policy_column(policy), doubts[row], row))
            continue
        if fault := applier.take_up(event):
            faults.append(("events", event.applicant_id, *fault, row))
        n_events += len(offers.added) > n_before and not fault
    for applicant in [
        each for each, offer in offers.by_applicant.items() if offer.has_lapsed(applier.now)
    ]:
        applier.expire(applicant)

    wait_list = tonight.season.wait_list(tonight.corrected)
    is_final = tonight.state.is_final
    n_offers = tonight.season.offer(wait_list, offers, run_id, applier.now) if is_final else 0
    rejected = [dict(zip(_FAULTS.names, fault, strict=True)) for fault in faults]
    return Offered(wait_list, n_events, n_offers, pa.Table.from_pylist(rejected, _FAULTS))
