"""The steps from each stored format to the next.

A step runs inside the schema `northstar`, in the caller's transaction, and finds the tables of
`tables.SHARED` under their plain names. Add to the end, never edit a released one, and keep the
format's dump under tests/formats. Views and comments need no step: they are made anew whenever
their text changes.
"""

from collections.abc import Callable

from northstar.cohorts.keys import CohortKey
from northstar.warehouse.connection import Connection

Step = str | Callable[[Connection], None]

ROWS_AT_ONCE = 4_000_000
_KEYS = "run_id VARCHAR, policy VARCHAR, cohort VARCHAR"
_MONEY = "DECIMAL(18,4)"
_STOOD = "status = 'succeeded' AND NOT is_what_if AND NOT is_held"


def _retire_second_spellings(connection: Connection) -> None:
    """Format 1 could split a cohort in two by its spelling. Keep the final one, else the newest."""
    standing = connection.execute(
        f"""SELECT r.policy, r.cohort, arg_max(r.run_id, run_number), min(finalized_at) AS frozen
        FROM runs AS r LEFT JOIN finalizations AS f
            ON f.policy = r.policy AND f.cohort = r.cohort AND f.reopened_at IS NULL
        WHERE {_STOOD} GROUP BY ALL ORDER BY frozen NULLS LAST, max(run_number) DESC"""
    ).fetchall()
    kept: dict[tuple[str, CohortKey], str] = {}
    for policy, cohort, run_id, frozen in standing:
        if (first := kept.setdefault((policy, CohortKey(cohort)), cohort)) == cohort:
            continue
        for event in ("reopened", "retired") if frozen else ("retired",):
            connection.execute(
                "INSERT INTO cohort_events "
                "(run_id, policy, cohort, event_number, event, occurred_at, actor, reason) "
                "SELECT ?, ?, ?, max(event_number) + 1, ?, "
                "now() AT TIME ZONE 'UTC', 'northstar', ? FROM cohort_events",
                [run_id, policy, cohort, event, f'It is another spelling of "{first}".'],
            )


_TO_FORMAT_2: tuple[Step, ...] = (
    "ALTER TABLE runs ADD frozen_run_id VARCHAR",
    "ALTER TABLE runs ADD n_late_selected BIGINT",
    "ALTER TABLE runs ADD n_events BIGINT",
    "ALTER TABLE runs ADD n_offers BIGINT",
    "ALTER TABLE runs ADD season_fingerprint VARCHAR",
    "ALTER TABLE least_changes ADD target_distance DOUBLE",
    "UPDATE runs SET n_late_selected = 0 WHERE n_late = 0",
    # Format 1 marked a late run by a prefix. It adds to the last ranking that stood before it.
    f"""UPDATE runs SET frozen_run_id = ranking.run_id,
        n_late_selected = runs.n_selected - ranking.n_selected
    FROM (
        SELECT late.run_id AS late_run_id, earlier.run_id, earlier.n_selected
        FROM runs AS late ASOF JOIN (
            FROM runs WHERE {_STOOD} AND NOT starts_with(cohort_fingerprint, 'final:')
        ) AS earlier ON late.policy = earlier.policy AND late.cohort = earlier.cohort
            AND late.run_number > earlier.run_number
        WHERE starts_with(late.cohort_fingerprint, 'final:')
    ) AS ranking WHERE runs.run_id = ranking.late_run_id""",
    "UPDATE runs SET cohort_fingerprint = regexp_replace(cohort_fingerprint, '^final:', '')",
    """CREATE TABLE cohort_events (run_id VARCHAR, policy VARCHAR, cohort VARCHAR,
        event_number BIGINT, applicant_id VARCHAR, event VARCHAR, occurred_at TIMESTAMP,
        actor VARCHAR, reason VARCHAR, rank BIGINT, reply_days DOUBLE, source_key VARCHAR)""",
    # Each event goes behind the last run that came before it, so a clock set back does no harm.
    f"""INSERT INTO cohort_events BY NAME
    SELECT * EXCLUDE (behind),
        row_number() OVER (ORDER BY behind, actor NULLS LAST, occurred_at, event) AS event_number
    FROM (
        SELECT run_id, policy, cohort, if(frozen_run_id IS NULL, 'decided', 'extended') AS event,
            finished_at AS occurred_at, 'northstar' AS actor, run_number AS behind
        FROM runs WHERE {_STOOD}
        UNION ALL
        SELECT run_id, f.policy, f.cohort, 'finalized', finalized_at, NULL, run_number
        FROM finalizations AS f JOIN runs USING (run_id)
        UNION ALL
        SELECT r.run_id, f.policy, f.cohort, 'reopened', reopened_at, NULL, (
            SELECT max(late.run_number) FROM runs AS late WHERE late.run_id = r.run_id
            OR (late.frozen_run_id = coalesce(r.frozen_run_id, r.run_id)
                AND late.finished_at <= f.reopened_at))
        FROM finalizations AS f JOIN runs AS r USING (run_id) WHERE reopened_at IS NOT NULL
        UNION ALL
        SELECT NULL, e.policy, e.cohort, 'erased', erased_at, NULL, max(run_number)
        FROM erasures AS e JOIN runs USING (run_id) GROUP BY e.policy, e.cohort, erased_at
    )""",
    _retire_second_spellings,
    # Whoever is selected in a final cohort has had an offer since the run that first said so.
    """INSERT INTO cohort_events BY NAME
    WITH frozen AS (
        SELECT policy, cohort, max(event_number) AS since FROM cohort_events
        WHERE event IN ('finalized', 'reopened') GROUP BY ALL
        HAVING arg_max(event, event_number) = 'finalized'
    ), told AS (
        SELECT e.* FROM cohort_events AS e JOIN frozen USING (policy, cohort)
        WHERE event_number >= since AND event IN ('finalized', 'extended')
    ), offers AS (
        SELECT run_id, t.policy, t.cohort, d.applicant_id, 'offered' AS event, occurred_at, d.rank
        FROM told AS t JOIN decisions AS d USING (run_id, policy, cohort) WHERE is_selected
        QUALIFY event_number = min(event_number)
            OVER (PARTITION BY t.policy, t.cohort, d.applicant_id)
        UNION ALL
        SELECT run_id, policy, cohort, NULL, 'seat_kept', erased_at, NULL FROM erasures
        WHERE was_selected AND run_id IN (
            SELECT arg_max(run_id, event_number) FROM told GROUP BY policy, cohort)
    )
    SELECT *, 'northstar' AS actor, (SELECT max(event_number) FROM cohort_events)
        + row_number() OVER (ORDER BY occurred_at, policy, cohort, rank) AS event_number
    FROM offers""",
    "DROP TABLE finalizations",
    f"""CREATE TABLE record_changes ({_KEYS}, applicant_id VARCHAR, feature VARCHAR,
        frozen_value DOUBLE, present_value DOUBLE, counted_value DOUBLE)""",
    f"""CREATE TABLE corrections ({_KEYS}, applicant_id VARCHAR, distance DOUBLE, place DOUBLE,
        reasons VARCHAR[], needs_review BOOLEAN)""",
    f"""CREATE TABLE overrides ({_KEYS}, applicant_id VARCHAR, event VARCHAR, n_pairs BIGINT,
        other_id VARCHAR)""",
    f"""CREATE TABLE offer_totals ({_KEYS}, status VARCHAR, n BIGINT, n_overrides BIGINT,
        seats BIGINT)""",
    "CREATE TABLE forgotten (run_id VARCHAR, policy VARCHAR, cohort VARCHAR, id_hash UBIGINT)",
)


def _gather_feature_values(connection: Connection) -> None:
    """Make one row of each applicant's, a part at a time: lists do not spill to the disk."""
    columns = ("feature", "value", "level", "is_imputed", "contribution")
    lists = ", ".join(f"[entry.{name} FOR entry IN entries]" for name in columns)
    sizes = connection.execute("SELECT run_id, count(*) FROM feature_values GROUP BY ALL")
    for run_id, size in sizes.fetchall():
        for part in range(n_parts := -(-size // ROWS_AT_ONCE)):
            connection.execute(
                f"""INSERT INTO stored_feature_values
                SELECT run_id, policy, cohort, applicant_id, {lists} FROM (
                    SELECT run_id, policy, cohort, applicant_id,
                        list_sort(list(struct_pack(rowid, {", ".join(columns)}))) AS entries
                    FROM feature_values WHERE run_id = ? AND hash(applicant_id) % ? = ?
                    GROUP BY ALL)""",
                [run_id, n_parts, part],
            )


_TO_FORMAT_3: tuple[Step, ...] = (
    f"""CREATE TABLE curves ({_KEYS}, feature VARCHAR, point BIGINT, value DOUBLE, level VARCHAR,
        z DOUBLE)""",
    f"""CREATE TABLE group_distances ({_KEYS}, attribute VARCHAR, category VARCHAR,
        feature VARCHAR, mean_contribution DOUBLE)""",
    f"""CREATE TABLE alternatives ({_KEYS}, searched_at TIMESTAMP, alpha DOUBLE, tolerance DOUBLE,
        n_history BIGINT, candidate BIGINT, verdict VARCHAR, auc DOUBLE, auc_low DOUBLE,
        auc_high DOUBLE, auc_change DOUBLE, auc_change_low DOUBLE, auc_change_high DOUBLE,
        lowest_impact_ratio DOUBLE, ratio_low DOUBLE, ratio_high DOUBLE, ratio_gain DOUBLE,
        ratio_gain_low DOUBLE, ratio_gain_high DOUBLE, share_changed DOUBLE,
        policy_text VARCHAR)""",
    "ALTER TABLE unfairness_audit ADD share_comparable DOUBLE",
    "ALTER TABLE unfairness_audit ADD pairs_comparable BIGINT",
    "ALTER TABLE unfairness_audit ADD pairs_split BIGINT",
    "ALTER TABLE group_audit ADD scoring_ratio DOUBLE",
    "ALTER TABLE group_audit ADD ratio_min DOUBLE",
    "ALTER TABLE group_audit ADD ratio_max DOUBLE",
    f"""CREATE TABLE group_pairs ({_KEYS}, method VARCHAR, attribute VARCHAR, category VARCHAR,
        other_category VARCHAR, pairs_comparable BIGINT, pairs_t BIGINT, share_unfair DOUBLE)""",
    f"""CREATE TABLE tier_audit ({_KEYS}, method VARCHAR, tier VARCHAR, attribute VARCHAR,
        category VARCHAR, n BIGINT, n_in_tier BIGINT, tier_rate DOUBLE, impact_ratio DOUBLE)""",
    f"""CREATE TABLE outcome_audit ({_KEYS}, method VARCHAR, attribute VARCHAR, category VARCHAR,
        n BIGINT, n_good BIGINT, n_good_refused BIGINT, n_bad BIGINT, n_bad_selected BIGINT,
        false_refusal_rate DOUBLE, false_refusal_rate_low DOUBLE, false_refusal_rate_high DOUBLE,
        false_selection_rate DOUBLE, false_selection_rate_low DOUBLE,
        false_selection_rate_high DOUBLE, success_rate DOUBLE, success_rate_low DOUBLE,
        success_rate_high DOUBLE, auc DOUBLE, auc_low DOUBLE, auc_high DOUBLE)""",
    f"""CREATE TABLE passed_over ({_KEYS}, method VARCHAR, applicant_id VARCHAR, source_row BIGINT,
        n_pairs BIGINT, other_id VARCHAR, other_row BIGINT, better_on VARCHAR)""",
    f"""CREATE TABLE disagreements ({_KEYS}, method VARCHAR, applicant_id VARCHAR,
        is_selected BOOLEAN)""",
    f"CREATE TABLE fits ({_KEYS}, fit VARCHAR)",
    f"""CREATE TABLE stored_feature_values ({_KEYS}, applicant_id VARCHAR, feature VARCHAR[],
        value DOUBLE[], level VARCHAR[], is_imputed BOOLEAN[], contribution DOUBLE[])""",
    _gather_feature_values,
    "DROP TABLE feature_values",
    f"CREATE TABLE shared_values ({_KEYS}, rank BIGINT, values_run_id VARCHAR)",
)

_TO_FORMAT_4: tuple[Step, ...] = (
    "ALTER TABLE runs ADD capacity_key VARCHAR",
    """UPDATE runs SET capacity_key = CASE capacity
        WHEN 'alpha = historical' THEN '{"alpha": "historical"}'
        WHEN 'alpha = 1' THEN '{"alpha": 1.0}'
        ELSE '{"' || replace(capacity, ' = ', '": ') || '}' END""",
    "ALTER TABLE quarantine ADD expectation VARCHAR",
    """UPDATE quarantine SET expectation = 'expect_column_values_to_not_be_null'
    WHERE reason = 'is missing'""",
    f"""CREATE TABLE event_claims ({_KEYS}, applicant_id VARCHAR, events_table VARCHAR,
        source_key VARCHAR)""",
    f"CREATE TABLE held_offers ({_KEYS}, applicant_id VARCHAR, step VARCHAR)",
    f"CREATE TABLE shared_rows ({_KEYS}, earlier_run_id VARCHAR, from_rank BIGINT, shift BIGINT)",
    "ALTER TABLE group_audit ADD p_adjusted DOUBLE",
    "ALTER TABLE group_audit ADD clear_below DOUBLE",
    "ALTER TABLE outcome_audit ADD false_refusal_reference VARCHAR",
    "ALTER TABLE outcome_audit ADD false_refusal_p_adjusted DOUBLE",
    "ALTER TABLE outcome_audit ADD false_selection_reference VARCHAR",
    "ALTER TABLE outcome_audit ADD false_selection_p_adjusted DOUBLE",
    f"""CREATE TABLE like_for_like ({_KEYS}, method VARCHAR, attribute VARCHAR, category VARCHAR,
        raw_gap DOUBLE, gap DOUBLE, gap_low DOUBLE, gap_high DOUBLE, reference VARCHAR, n BIGINT,
        p_value DOUBLE, note VARCHAR)""",
    f"""CREATE TABLE findings ({_KEYS}, method VARCHAR, code VARCHAR, attribute VARCHAR,
        category VARCHAR, evidence VARCHAR, text VARCHAR, compared_with VARCHAR, concern BIGINT,
        place BIGINT)""",
    "ALTER TABLE quarantine ADD has_no_cohort BOOLEAN",
    "ALTER TABLE runs ADD usual_capacity_key VARCHAR",
    "ALTER TABLE runs ADD n_ineligible BIGINT",
    "ALTER TABLE runs ADD n_history_ineligible BIGINT",
    f"ALTER TABLE runs ADD budget {_MONEY}",
    "ALTER TABLE runs ADD over_budget VARCHAR",
    f"ALTER TABLE runs ADD spent {_MONEY}",
    f"ALTER TABLE runs ADD budget_left {_MONEY}",
    "ALTER TABLE corrections ADD rule VARCHAR",
    "ALTER TABLE corrections ADD reason VARCHAR",
    f"ALTER TABLE offer_totals ADD budget {_MONEY}",
    f"ALTER TABLE offer_totals ADD budget_left {_MONEY}",
    f"ALTER TABLE cohort_events ADD cost {_MONEY}",
    f"""CREATE TABLE ineligible ({_KEYS}, applicant_id VARCHAR, rule VARCHAR, reason VARCHAR,
        is_late BOOLEAN)""",
    f"""CREATE TABLE rule_values ({_KEYS}, applicant_id VARCHAR, cost {_MONEY},
        money_left {_MONEY}, tie_breaks DOUBLE[], decided_by VARCHAR)""",
    f"CREATE TABLE rule_inputs ({_KEYS}, applicant_id VARCHAR, inputs VARCHAR, types VARCHAR)",
    f"""CREATE TABLE eligibility_audit ({_KEYS}, rule VARCHAR, position BIGINT, reason VARCHAR,
        attribute VARCHAR, category VARCHAR, n BIGINT, n_removed BIGINT, pass_rate DOUBLE,
        impact_ratio DOUBLE, p_adjusted DOUBLE, clear_below DOUBLE, is_reference BOOLEAN)""",
    "ALTER TABLE runs ADD reserve_rule VARCHAR",
    "ALTER TABLE runs ADD n_elsewhere BIGINT",
    "ALTER TABLE quarantine ADD preference BIGINT",
    f"""CREATE TABLE choices ({_KEYS}, applicant_id VARCHAR, preference BIGINT,
        is_placed_elsewhere BOOLEAN)""",
    f"""CREATE TABLE round_audit ({_KEYS}, method VARCHAR, attribute VARCHAR, category VARCHAR,
        is_intersection BOOLEAN, is_unknown BOOLEAN, is_small BOOLEAN, is_reference BOOLEAN,
        n BIGINT, n_selected BIGINT, n_quarantined BIGINT, selection_rate DOUBLE, rate_low DOUBLE,
        rate_high DOUBLE, impact_ratio DOUBLE, ratio_note VARCHAR, is_below_four_fifths BOOLEAN,
        p_value DOUBLE, shortfall BIGINT, ratio_min DOUBLE, ratio_max DOUBLE, p_adjusted DOUBLE,
        clear_below DOUBLE)""",
    f"""CREATE TABLE reserve_members ({_KEYS}, applicant_id VARCHAR, reserve VARCHAR,
        is_decisive BOOLEAN)""",
    f"""CREATE TABLE reserve_audit ({_KEYS}, reserve VARCHAR, basis VARCHAR, seats BIGINT,
        n_members BIGINT, n_blank BIGINT, n_filled BIGINT, n_decisive BIGINT)""",
    f"""CREATE TABLE reserve_changes ({_KEYS}, applicant_id VARCHAR, feature VARCHAR,
        frozen_value DOUBLE, present_value DOUBLE, counted_value DOUBLE)""",
)

# MIGRATIONS[k] takes the tables from format k + 1 to format k + 2.
MIGRATIONS: tuple[tuple[Step, ...], ...] = (_TO_FORMAT_2, _TO_FORMAT_3, _TO_FORMAT_4)
