"""The views of the one answer that each application has, and of what a round adds up to."""

from collections.abc import Iterator

from northstar.cohorts.events import THE_JOB
from northstar.cohorts.offer_status import ELSEWHERE, LIVE
from northstar.cohorts.terms import COST
from northstar.runs import OVERSTATED_TIES
from northstar.tables import COUNT, FLAG, KEYS, MONEY, NUMBER, TEXT, Table
from northstar.warehouse.causes import cause_sql, reason_sql

# All that is wrong with one record, from its rows in quarantine.
FAULTS = """string_agg(DISTINCT concat_ws(' ', column_name, reason), '; '
    ORDER BY concat_ws(' ', column_name, reason))"""
CURRENT_RESULTS = Table(
    "current_results",
    "One application, and its answer. In a final cohort, that follows the offers.",
    (
        *KEYS,
        ("applicant_id", TEXT, "The applicant's id."),
        ("result", TEXT, "selected, refused, ineligible, placed_elsewhere or undecided."),
        ("reason", TEXT, "Why, in a sentence. NULL for someone whom their rank selected."),
        ("rank", COUNT, "Their rank in `decisions`; NULL if they were not ranked."),
        ("rule", TEXT, "The rule of eligibility that they fail, if they fail one."),
        ("cost", MONEY, "Under a budget, what their last offer was for, or what they ask for."),
        ("offer_status", TEXT, "As in current_offers. Whoever gave up a place counts as refused."),
        ("preference", COUNT, "In a round, the application's place among the person's choices."),
        ("cause", TEXT, "Why, as a code, from which the reason follows."),
    ),
)
CURRENT_PLACEMENTS = Table(
    "current_placements",
    "One person of a round, and their one place. In a final round, that follows the offers.",
    (
        ("policy", TEXT, "The policy's name."),
        ("applicant_id", TEXT, "The applicant's id."),
        ("cohort", TEXT, "The programme in which they are placed; NULL if in none."),
        ("preference", COUNT, "Its place among their choices; 1 is the first. NULL likewise."),
        ("offer_status", TEXT, "offered or accepted, once the round is final."),
        ("has_undecided", FLAG, "A choice that they may want more is in quarantine."),
    ),
)
CURRENT_PROGRAMMES = Table(
    "current_programmes",
    "One programme of a round.",
    (
        *KEYS,
        ("seats", COUNT, "Its seats, under today's policy."),
        ("n_applications", COUNT, "Those who chose it."),
        ("n_first_choices", COUNT, "Those who chose it first."),
        ("n_placed", COUNT, "Those who hold a place in it."),
        ("n_waiting", COUNT, "Those who are eligible, still want it, and have no place in it."),
        ("last_rank", COUNT, "The rank of the last who holds a place."),
        ("last_distance", NUMBER, "That one's distance: the cutoff, if anyone waits."),
    ),
)


def result_views(schema: str) -> Iterator[tuple[Table, str]]:
    """Yield each view with its query, in which `schema` goes before every table's name."""
    names = (name for name, _, _ in CURRENT_RESULTS.columns)
    columns = ", ".join(names).replace("offer_status", "status AS offer_status")
    yield CURRENT_RESULTS, f"SELECT {columns} FROM ({answers(schema)})"
    yield from round_views(schema, f"{schema}{CURRENT_RESULTS.name}").items()


def round_views(schema: str, results: str) -> dict[Table, str]:
    """Return the queries that add up a round, from `results` as `current_results` has them."""
    in_round = f"policy IN (SELECT policy FROM {schema}current_runs WHERE n_elsewhere IS NOT NULL)"
    placed = "FILTER (WHERE result = 'selected')"
    placements = f"""SELECT policy, applicant_id, max(cohort) {placed} AS cohort,
            max(preference) {placed} AS preference, max(offer_status) {placed} AS offer_status,
            coalesce(min(coalesce(preference, 0)) FILTER (WHERE result = 'undecided')
                <= coalesce(max(preference) {placed}, 1e9), false) AS has_undecided
        FROM {results} WHERE applicant_id IS NOT NULL AND {in_round}
        GROUP BY policy, applicant_id"""
    programmes = f"""SELECT p.*, d.distance AS last_distance FROM (
            SELECT r.run_id, policy, cohort, coalesce(t.seats, r.seats) AS seats,
                count(result) AS n_applications,
                count(*) FILTER (WHERE preference = 1) AS n_first_choices,
                count(*) {placed} AS n_placed,
                count(*) FILTER (
                    WHERE result = 'refused' AND coalesce(offer_status, 'waiting') = 'waiting'
                ) AS n_waiting,
                max(a.rank) {placed} AS last_rank
            FROM {schema}current_runs AS r
            LEFT JOIN {results} AS a USING (policy, cohort)
            LEFT JOIN (
                SELECT DISTINCT policy, cohort, seats FROM {schema}current_offer_totals
            ) AS t USING (policy, cohort)
            WHERE n_elsewhere IS NOT NULL GROUP BY ALL
        ) AS p
        LEFT JOIN {schema}current_decisions AS d ON d.run_id = p.run_id AND d.rank = p.last_rank"""
    return {CURRENT_PLACEMENTS: placements, CURRENT_PROGRAMMES: programmes}


def answers(schema: str) -> str:
    """Return a query for each application's result, cause and reason, with the facts behind them.

    This is the one place that decides them. The views and `Answer` take their columns from it.
    """
    key, live = "policy, cohort, applicant_id", ", ".join(f"'{status}'" for status in LIVE)
    results = f"""
        SELECT * FROM ({decided(schema)}) WHERE result IS NOT NULL
        UNION ALL BY NAME
        SELECT run_id, policy, own_cohort AS cohort, applicant_id, preference, faults,
            'undecided' AS result
        FROM (
            SELECT min(run_id) AS run_id, policy, applicant_id, min(preference) AS preference,
                CASE WHEN has_no_cohort THEN NULL ELSE cohort END AS own_cohort, {FAULTS} AS faults
            FROM {schema}current_quarantine WHERE source = 'applications'
            GROUP BY policy, own_cohort, applicant_id,
                CASE WHEN applicant_id IS NULL THEN source_row END,
                CASE WHEN has_no_cohort THEN preference END
        ) AS q ANTI JOIN (
            SELECT {key} FROM {schema}current_decisions
            UNION ALL SELECT {key} FROM {schema}current_ineligible
            UNION ALL SELECT {key} FROM offers WHERE status IN ({live})
        ) AS d ON d.policy = q.policy AND d.cohort = q.own_cohort
            AND d.applicant_id = q.applicant_id"""
    caused = f"SELECT *, {cause_sql()} AS cause FROM ({results})"
    return f"WITH {offers(schema)} SELECT *, {reason_sql()} AS reason FROM ({caused})"


def offers(schema: str, *more: str) -> str:
    """Return the common table `offers`, which `decided` reads, with `more` of their columns."""
    columns = ", ".join(["run_id, policy, cohort, applicant_id, status, is_override", *more])
    return f"offers AS MATERIALIZED (SELECT {columns} FROM {schema}current_offers)"


def decided(schema: str) -> str:
    """Return a query for the result and the facts of all who have a decision or had an offer.

    The result is NULL where nothing is left but an offer that has ended.
    """
    key, live = "policy, cohort, applicant_id", ", ".join(f"'{status}'" for status in LIVE)
    facts = f"""
        SELECT run_id, {key}, o.* EXCLUDE (run_id, {key}),
            a.rank, a.distance, a.selection_stability, a.is_selected, a.is_late,
            coalesce(t.is_order_decisive, true) AS is_order_decisive,
            a.is_tied_at_cutoff AND coalesce(t.is_order_decisive, true) AS is_tied,
            v.money_left, v.decided_by, v.cost AS first_asked, coalesce(n.cost, v.cost) AS asked,
            coalesce(CASE WHEN o.status <> 'waiting' THEN e.cost END, n.cost, v.cost) AS cost,
            CASE WHEN o.status IN ({live}) THEN e.cost END AS offer_amount, e.is_withdrawn_by_job,
            r.is_final, r.budget, r.queues_late, coalesce(c.is_corrected, false) AS is_corrected,
            h.preference, h.is_placed_elsewhere AS had_higher, m.reserve,
            r.n_elsewhere IS NOT NULL AND l.applicant_id IS NOT NULL AS holds_one,
            a.rule AS first_rule, CASE WHEN c.is_corrected THEN c.rule ELSE a.rule END AS rule,
            CASE WHEN c.is_corrected THEN c.reason ELSE a.reason END AS rule_reason
        FROM (
            SELECT * FROM {schema}current_decisions
            UNION ALL BY NAME SELECT *, false AS is_selected FROM {schema}current_ineligible
        ) AS a
        FULL JOIN offers AS o USING (run_id, {key})
        LEFT JOIN (
            -- A join holds one side in memory, and in a round of millions few rows have these.
            SELECT run_id, applicant_id, cost, money_left, decided_by
            FROM {schema}current_rule_values
            WHERE cost IS NOT NULL OR money_left IS NOT NULL OR decided_by IS NOT NULL
        ) AS v USING (run_id, applicant_id)
        LEFT JOIN ({_overstated_ties(schema)}) AS t USING (run_id, applicant_id)
        LEFT JOIN (
            SELECT {key}, rule, reason, true AS is_corrected FROM {schema}current_corrections
        ) AS c USING ({key})
        LEFT JOIN (
            SELECT {key}, arg_max(cost, event_number) AS cost,
                arg_max(coalesce(actor = '{THE_JOB}', false), event_number)
                    FILTER (WHERE event = 'withdrawn') AS is_withdrawn_by_job
            FROM {schema}cohort_events WHERE cost IS NOT NULL OR event = 'withdrawn' GROUP BY {key}
        ) AS e USING ({key})
        LEFT JOIN (
            SELECT {key}, TRY_CAST(counted_value AS {MONEY}) AS cost
            FROM {schema}current_record_changes WHERE feature = '{COST}'
        ) AS n USING ({key})
        LEFT JOIN (
            SELECT run_id, applicant_id, preference, is_placed_elsewhere
            FROM {schema}current_choices
        ) AS h USING (run_id, applicant_id)
        LEFT JOIN (
            SELECT {key}, reserve FROM {schema}current_reserve_members WHERE is_decisive
        ) AS m USING ({key})
        LEFT JOIN (
            SELECT DISTINCT policy, applicant_id FROM offers WHERE status IN ({live})
        ) AS l USING (policy, applicant_id)
        LEFT JOIN (
            SELECT run_id, is_final, budget, n_elsewhere, budget IS NOT NULL
                OR n_elsewhere IS NOT NULL OR reserve_rule IS NOT NULL AS queues_late
            FROM {schema}current_runs
        ) AS r USING (run_id)"""
    return f"""SELECT *, CASE
            WHEN run_id IS NULL THEN NULL
            WHEN status IN ({live}) THEN 'selected'
            WHEN is_selected IS NULL THEN NULL
            WHEN rule IS NOT NULL THEN 'ineligible'
            WHEN status IN ('moved_up', '{ELSEWHERE}') THEN '{ELSEWHERE}'
            WHEN status IS NOT NULL OR is_final THEN 'refused'
            WHEN had_higher OR (is_selected AND holds_one) THEN '{ELSEWHERE}'
            WHEN is_selected THEN 'selected' ELSE 'refused' END AS result
        FROM ({facts})"""


def _overstated_ties(schema: str) -> str:
    """Return a query that says which marks of a tie can be trusted, where 0.3 set too many.

    Under reserves, the order mattered between equals of the same reserves, and if one who belongs
    to none got a seat. Under a budget that skips, it mattered to the refused. A published copy that
    lacks the reserves' members can confirm nothing.
    """
    runs = f"""SELECT r.run_id, r.budget FROM {schema}current_runs AS r
        JOIN {schema}runs AS f ON f.run_id = coalesce(r.frozen_run_id, r.run_id)
        WHERE starts_with(f.versions, '{OVERSTATED_TIES}')
            AND (r.reserve_rule IS NOT NULL OR r.over_budget = 'skip')"""
    equals = "run_id, distance, is_tied_at_cutoff, CASE WHEN is_tied_at_cutoff THEN tie_breaks END"
    return f"""WITH doubted AS MATERIALIZED ({runs})
        SELECT run_id, applicant_id, CASE WHEN budget IS NOT NULL THEN NOT is_selected
            ELSE run_id IN (SELECT run_id FROM {schema}reserve_members) AND (
                bool_or(is_selected) OVER alike <> bool_and(is_selected) OVER alike
                OR (NOT is_selected OR reserves IS NULL)
                    AND bool_or(is_selected AND reserves IS NULL) OVER (PARTITION BY {equals})
            ) END AS is_order_decisive
        FROM {schema}decisions JOIN doubted USING (run_id)
        LEFT JOIN (
            SELECT run_id, applicant_id, tie_breaks, decided_by FROM {schema}rule_values
            WHERE run_id IN (SELECT run_id FROM doubted)
        ) USING (run_id, applicant_id)
        LEFT JOIN (
            SELECT run_id, applicant_id, string_agg(reserve, chr(10) ORDER BY reserve) AS reserves
            FROM {schema}reserve_members WHERE run_id IN (SELECT run_id FROM doubted)
            GROUP BY run_id, applicant_id
        ) USING (run_id, applicant_id)
        WHERE is_tied_at_cutoff OR decided_by IS NOT NULL
        WINDOW alike AS (PARTITION BY {equals}, reserves)"""
