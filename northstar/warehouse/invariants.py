"""What must always hold of a policy's offers. `verify` checks it, and so does each commit."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from northstar import tables
from northstar.cohorts.offer_status import ELSEWHERE, CohortOffers
from northstar.errors import NorthstarError, counted
from northstar.warehouse.connection import scalar
from northstar.warehouse.ledger import Ledger
from northstar.warehouse.views import CURRENT_OFFERS, CURRENT_RUNS, current

_ONE_OFFER_EACH = (
    "`northstar verify` names them. Record each offer that is given up as withdrawn or revoked, "
    "with its --cohort, and run. If no offer was sent out, void them all with `northstar finalize "
    "--all --reopen --void-offers` and a --reason."
)
_MATCH_AGAIN = "Reopen the round if it is final, and run."


class UnsoundSeasonError(NorthstarError):
    """A transaction that makes offers would leave an invariant broken."""


@dataclass(frozen=True)
class SeasonFault:
    """A broken invariant. Its words name no applicant, since Prefect may store them."""

    message: str
    remedy: str = "`northstar verify` checks what is stored."
    ids: list[str] = field(default_factory=list, repr=False)


def require_sound_season(ledger: Ledger) -> None:
    """Raise if offers were put in force through this ledger, and an invariant does not hold.

    Answers alone are always let through, so that a season that is unsound can be mended.
    """
    if ledger.offered_in and (fault := next(season_faults(ledger, ledger.offered_in), None)):
        raise UnsoundSeasonError(f"{fault.message} So no offer was made. {fault.remedy}")


def season_faults(ledger: Ledger, cohorts: Collection[str]) -> Iterator[SeasonFault]:
    """Check the offers of some cohorts and, if they are programmes, the whole of their round."""
    if not cohorts:
        return
    yield from _offer_faults(ledger, cohorts)
    query = f"SELECT count(n_elsewhere) FROM {ledger.schema[CURRENT_RUNS]} WHERE policy = ?"
    if scalar(ledger.connection, query, [ledger.policy]):
        yield from _round_faults(ledger)


def _offer_faults(ledger: Ledger, cohorts: Collection[str]) -> Iterator[SeasonFault]:
    """Replay the offers, and hold the view against them. One query serves all the cohorts."""
    rows = ledger.connection.execute(
        f"""SELECT cohort, list(applicant_id), list(replace(status, '{ELSEWHERE}', 'waiting'))
        FROM {ledger.schema[CURRENT_OFFERS]}
        WHERE policy = ? AND cohort IN (SELECT unnest(?::VARCHAR[])) GROUP BY cohort""",
        [ledger.policy, list(cohorts)],
    ).fetchall()
    shown = {cohort: zip(ids, statuses, strict=True) for cohort, ids, statuses in rows}
    for cohort, events in ledger.offer_events(cohorts).items():
        try:
            offers = CohortOffers(events)
        except NorthstarError as error:
            yield SeasonFault(f'The offers of "{cohort}" cannot have happened. {error}')
            continue
        if n := sum(offers[each].status != status for each, status in shown.get(cohort, ())):
            yield SeasonFault(f'current_offers differs from the ledger for {n:,} of "{cohort}".')


def _round_faults(ledger: Ledger) -> Iterator[SeasonFault]:
    """Check across the programmes. That each took the best who wanted it is checked in its run."""
    schema = ledger.schema

    def ids_in(query: str) -> list[str]:
        rows = ledger.connection.execute(query, [ledger.policy]).fetchall()
        return sorted(each for (each,) in rows)

    if ids := ids_in(
        f"""SELECT applicant_id FROM {schema[CURRENT_OFFERS]}
        WHERE policy = ? AND status IN ('offered', 'accepted')
        GROUP BY applicant_id HAVING count(*) > 1"""
    ):
        who = counted(len(ids), "applicant")
        yield SeasonFault(f"The round has {who} with two offers or more.", _ONE_OFFER_EACH, ids)
    if ids := ids_in(
        f"""SELECT DISTINCT applicant_id FROM (
            SELECT applicant_id, is_placed_elsewhere, is_late,
                min(preference) FILTER (is_selected) OVER (PARTITION BY applicant_id) < preference
                    AS is_below
            FROM {schema[current(tables.DECISIONS)]}
            LEFT JOIN {schema[current(tables.CHOICES)]} USING (run_id, policy, cohort, applicant_id)
            WHERE policy = ?
        ) WHERE NOT is_late AND is_placed_elsewhere IS DISTINCT FROM coalesce(is_below, false)"""
    ):
        who = counted(len(ids), "applicant")
        yield SeasonFault(
            f"The places of {who} do not follow from their choices.", _MATCH_AGAIN, ids
        )
