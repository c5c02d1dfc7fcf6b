"""Match people to the programmes that they chose, between ranking those and auditing them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from northstar.allocation.blocking import count_faults
from northstar.allocation.matching import Applications, Choose, match, would_keep
from northstar.allocation.order import Order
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
    is_placed, is_hopeless = np.zeros((2, len(row)), dtype=bool)
    is_placed[is_ranked], is_hopeless[is_ranked] = _places(
        programmes, everyone.among(is_ranked), row[is_ranked]
    )
    marks = (is_placed, everyone.is_below(is_placed), is_hopeless)
    parts = (np.split(each, starts[1:-1]) for each in marks)
    return list(map(_placed, programmes, ids, preferences, *parts))


def _places(
    programmes: Sequence[GroupedCohort], applications: Applications, row: Ints
) -> tuple[Flags, Flags]:
    """Match the ranked applications, and check the result. `row` is each one's in its programme.

    Mark those that get a place, and those tied for one that the best ticket would not get it.
    """
    ranked = [each.ranked for each in programmes]
    starts = np.cumsum([0, *(len(each.ids) for each in ranked)])
    seats = np.array([each.capacity.seats_among(len(each.ids)) for each in ranked])
    orders = [each.order or each.ranked.order() for each in programmes]

    def choose(at: int, rivals: Ints, redrawn: Mapping[int, Order] = {}) -> Ints:
        order = redrawn.get(at, orders[at])
        chosen: Ints = starts[at] + ranked[at].capacity.choose(
            order, row[rivals], n_seats=seats[at]
        )
        return chosen

    def with_best_ticket(own: int) -> tuple[int, Choose]:
        order = orders[at := int(applications.programme[own])]
        rank = 2 * order.rank
        rank[row[own]] = rank[order.tier == order.tier[row[own]]].min() - 1
        return own, partial(choose, redrawn={at: replace(order, rank=rank)})

    is_placed = match(applications, choose)
    memberships = [
        np.zeros_like(order.rank)
        if order.memberships is None or not each.capacity.reserves
        else order.memberships
        for each, order in zip(ranked, orders, strict=True)
    ]
    rank = np.concatenate([each.rank for each in orders])
    _require_none(count_faults(applications, is_placed, rank, seats, np.concatenate(memberships)))

    is_refused = ~is_placed & ~applications.is_below(is_placed)
    by_programme = (np.split(each, starts[1:-1]) for each in (is_placed, is_refused))
    losers = [
        start + alike
        for start, *own in zip(starts, orders, memberships, *by_programme, strict=False)
        for alike in _losers_of_ties(*own)
    ]
    is_hopeless = np.zeros(len(row), dtype=bool)
    trials = (with_best_ticket(alike[0]) for alike in losers)
    for alike, keeps in zip(losers, would_keep(applications, is_placed, trials), strict=True):
        is_hopeless[alike] = not keeps
    return is_placed, is_hopeless


def _losers_of_ties(
    order: Order, memberships: Ints, is_placed: Flags, is_refused: Flags
) -> Iterator[Ints]:
    """Yield the refused who are equal to someone placed, in groups that only tickets tell apart."""
    rows = np.flatnonzero(is_refused & np.isin(order.tier, order.tier[is_placed]))
    kinds = order.tier[rows] * (memberships.max(initial=0) + 1) + memberships[rows]
    return (rows[kinds == kind] for kind in np.unique(kinds))


def _placed(
    grouped: GroupedCohort,
    ids: pa.Array,
    preference: Floats,
    is_placed: Flags,
    is_elsewhere: Flags,
    is_hopeless: Flags,
) -> GroupedCohort:
    """The arrays hold the ranked, and then the ineligible."""
    n = len(grouped.rows)
    whole = grouped.ranked.without(is_elsewhere[:n], grouped.order, is_hopeless[:n])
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
