"""What a cohort's reserves did, and what they cost."""

import numpy as np
import pyarrow as pa

from northstar import tables
from northstar.allocation.reserves import OPEN
from northstar.audit.groups import group_audit
from northstar.audit.rule_pairs import WITHOUT_RESERVES
from northstar.errors import RunWarning
from northstar.job.rank_cohort import GroupedCohort
from northstar.policy import Policy
from northstar.records.records import Records, as_verdict
from northstar.runs import Rows
from northstar.warehouse.rows import from_frame
from northstar.warehouse.rule_rows import member_rows
from northstar.warning_kinds.rounds import RESERVE_BLANK


def audit_reserves(
    policy: Policy, grouped: GroupedCohort, records: Records
) -> tuple[Rows, list[RunWarning]]:
    """Hold the decisions against those by rank alone. In a round, the applicants stay the same."""
    ranked, whole = grouped.ranked, grouped.whole or grouped
    allocation, names = ranked.allocation, list(policy.reserves)
    if allocation.reserve is None:  # a trial without them
        return {}, []
    seats = ranked.capacity.seats_among(len(ranked.ids))
    by_rank = allocation.rank <= seats
    decisive = np.full(len(whole.rows), OPEN)
    decisive[whole.ranked.competes] = np.where(by_rank, OPEN, allocation.reserve)
    rows = [
        {
            "reserve": name,
            "basis": policy.reserves[name].basis,
            "seats": size,
            "n_members": int(members.sum()),
            "n_blank": int(
                records.frame[as_verdict(f"reserves.{name}")].iloc[whole.rows].isna().sum()
            ),
            "n_filled": int((allocation.reserve == at).sum()),
            "n_decisive": int((decisive == at).sum()),
        }
        for at, (name, size, members) in enumerate(
            zip(
                names,
                ranked.capacity.reserved_among(seats),
                whole.ranked.terms.members,
                strict=True,
            )
        )
    ]
    found = {
        tables.RESERVE_AUDIT: pa.Table.from_pylist(rows),
        tables.RESERVE_MEMBERS: member_rows(names, whole.ranked, decisive),
    }
    if groupings := grouped.groupings:
        without = group_audit(groupings, groupings[0].padded(by_rank, False))
        found[tables.GROUP_AUDIT] = from_frame(without.assign(method=WITHOUT_RESERVES))
    return found, [
        RESERVE_BLANK(n=row["n_blank"], name=row["reserve"]) for row in rows if row["n_blank"]
    ]
