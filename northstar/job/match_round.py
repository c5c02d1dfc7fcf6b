"""Match people to the programmes that they chose, between ranking those and auditing them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from northstar.allocation.blocking import count_faults
from northstar.allocation.matching import Applications, match
from northstar.arrays import Flags, Floats, Ints
from northstar.audit.groups import of_programme
from northstar.errors import NorthstarError
from northstar.job.rank_cohort import GroupedCohort
from northstar.records.records import PREFERENCE, Validated
from northstar.warehouse.rule_rows import choice_rows


def match_round(
    programmes: Sequence[GroupedCohort], records: Sequence[Validated]
) -> list[GroupedCohort]:
    """Return each programme with its places, as the cohort of those who still wanted it."""
    programmes = [
        replace(each, groupings=of_programme(each.groupings, len(programmes)))
        for each in programmes
    ]
    ids, preferences = [], []
    for each, validated in zip(programmes, records, strict=True):
        ids.append(pa.concat_arrays([each.ranked.ids, *each.ineligible["applicant_id"].chunks]))
        rows = np.append(each.rows, each.ineligible_rows)
        preferences.append(validated.records.frame[PREFERENCE].to_numpy()[rows])
    starts = np.cumsum([0, *map(len, ids)])
    everyone = Applications(
        person=pa.concat_arrays(ids).dictionary_encode().indices.to_numpy(),
        programme=np.repeat(np.arange(len(ids)), np.diff(starts)),
        preference=np.concatenate(preferences),
    )
    row = np.arange(starts[-1]) - starts[everyone.programme]
    is_ranked = row < np.array([len(each.rows) for each in programmes])[everyone.programme]
    is_placed = np.zeros(len(row), dtype=bool)
    is_placed[is_ranked] = _places(programmes, everyone.among(is_ranked), row[is_ranked])
    parts = (np.split(each, starts[1:-1]) for each in (is_placed, everyone.is_below(is_placed)))
    return list(map(_placed, programmes, ids, preferences, *parts))


def _places(programmes: Sequence[GroupedCohort], applications: Applications, row: Ints) -> Flags:
    """Match the ranked applications, and check the result. `row` is each one's in its programme."""
    ranked = [each.ranked for each in programmes]
    starts = np.cumsum([0, *(len(each.ids) for each in ranked)])
    seats = np.array([each.capacity.seats_among(len(each.ids)) for each in ranked])
    orders = [each.order or each.ranked.order() for each in programmes]

    def choose(at: int, rivals: Ints) -> Ints:
        chosen: Ints = starts[at] + ranked[at].capacity.choose(
            orders[at], row[rivals], n_seats=seats[at]
        )
        return chosen

    is_placed = match(applications, choose)
    memberships = [
        np.zeros_like(order.rank)
        if order.memberships is None or not each.capacity.reserves
        else order.memberships
        for each, order in zip(ranked, orders, strict=True)
    ]
    rank = np.concatenate([each.rank for each in orders])
    _require_none(count_faults(applications, is_placed, rank, seats, np.concatenate(memberships)))
    return is_placed


def _placed(
    grouped: GroupedCohort, ids: pa.Array, preference: Floats, is_placed: Flags, is_elsewhere: Flags
) -> GroupedCohort:
    """The arrays hold the ranked, and then the ineligible."""
    n = len(grouped.rows)
    whole = grouped.ranked.without(is_elsewhere[:n], grouped.order)
    # Among those who want it, a programme's own rule must give out the same places.
    _require_none(int((whole.allocation.is_selected != is_placed[:n]).sum()))
    ranked, stays = whole.competitors(), np.flatnonzero(~is_elsewhere[:n])
    return GroupedCohort(
        name=grouped.name,
        ranked=ranked,
        rows=grouped.rows[stays],
        attributes=[each.take(stays) for each in grouped.attributes],
        groupings=[
            each.leaving_out(is_elsewhere) for each in grouped.groupings if not is_elsewhere.all()
        ],
        qualifications=ranked.qualifications(),
        ineligible=grouped.ineligible.filter(~is_elsewhere[n:]),
        ineligible_rows=grouped.ineligible_rows[~is_elsewhere[n:]],
        whole=replace(grouped, ranked=whole, order=None),
        choices=choice_rows(ids, preference, is_elsewhere),
    )


def _require_none(n_faults: int) -> None:
    if n_faults:
        raise NorthstarError(
            f"The matching fails its own check ({n_faults:,} at fault), so no decision was stored. "
            "This is a defect in Northstar; please report it."
        )
