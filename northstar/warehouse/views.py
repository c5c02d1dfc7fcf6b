"""The views of the schema `northstar`. They say in SQL what `cohorts.state` says in Python."""

from collections.abc import Iterable, Iterator, Sequence

from northstar import tables
from northstar.cohorts.events import Event
from northstar.cohorts.offer_status import ELSEWHERE, LIVE, STEPS
from northstar.cohorts.state import MAKE_STAND, MOVES
from northstar.tables import COUNT, FLAG, KEYS, TEXT, TIME, Table
from northstar.warehouse.analysis import METHOD_NAME, analysis_views, method_name
from northstar.warehouse.results_view import result_views
from northstar.warehouse.shared_rows import feature_values, values_by_applicant, whole_rows

_RUN_COLUMNS = (*tables.RUNS.columns, ("is_final", FLAG, "The cohort is finalized."))
_FREEZE_COLUMNS = (
    *KEYS,
    ("finalized_at", TIME, "When the cohort was frozen, in UTC."),
    ("reopened_at", TIME, "When it was opened again, in UTC; NULL while it is final."),
)
COHORT_STATES = Table(
    "cohort_states",
    "One cohort in the ledger. run_id is its current run, if it has one.",
    (
        *KEYS,
        ("phase", TEXT, "open, final or retired."),
        ("season_run_id", TEXT, "The run whose rows about offers and events are current, if any."),
    ),
)
CURRENT_RUNS = Table("current_runs", "The current run of each cohort.", _RUN_COLUMNS)
LATEST_RUNS = Table("latest_runs", "Each cohort's latest attempt, what-ifs aside.", _RUN_COLUMNS)
FINALIZATIONS = Table(
    "finalizations", "One freezing of a cohort. run_id is the run that was frozen.", _FREEZE_COLUMNS
)
CURRENT_FINALIZATIONS = Table(
    "current_finalizations", "One cohort that is final now.", _FREEZE_COLUMNS
)
CURRENT_OFFERS = Table(
    "current_offers",
    "One applicant of a final cohort, and their offer.",
    (
        *KEYS,
        ("applicant_id", TEXT, "The applicant's id."),
        (
            "status",
            TEXT,
            "offered, accepted, waiting, declined, expired, withdrawn or revoked; in a round also "
            "moved_up or placed_elsewhere.",
        ),
        ("waitlist_position", COUNT, "1 gets the next free seat; NULL unless they are waiting."),
        ("offered_at", TIME, "When their last offer was made, in UTC; NULL if they had none."),
        ("expires_at", TIME, "When it expires if it is unanswered, in UTC; NULL if never."),
        ("is_override", FLAG, "A person granted or revoked the place."),
        ("rank", COUNT, "Their rank in `decisions`."),
        ("is_selected", FLAG, "The method's decision, which no event changes."),
        ("is_late", FLAG, "They came after the cohort was finalized."),
        ("is_corrected", FLAG, "A corrected record sets their place on the wait list."),
        ("needs_review", FLAG, "A correction undermines their offer, which is kept."),
    ),
)


def current(table: Table) -> Table:
    """Return the view of a table's rows in the runs that stand."""
    comment = f"{table.comment} Only the current runs."
    columns = (*table.columns, METHOD_NAME) if _is_by_method(table) else table.columns
    return Table(f"current_{table.name}", comment, columns)


def _is_by_method(table: Table) -> bool:
    return not table.is_personal and any(name == "method" for name, _, _ in table.columns)


def table_views(
    schema: str = "", *, is_copy: bool = False, is_split: bool = False
) -> Iterator[tuple[Table, str]]:
    """Yield the tables that are views, with their queries. In the copy, runs share nothing."""
    for table in tables.SHARED if is_split else ():
        yield table, whole_rows(table, schema)
    if is_copy:
        yield tables.FEATURE_VALUES, feature_values(f"SELECT * FROM {schema}stored_feature_values")
    else:
        yield tables.FEATURE_VALUES, feature_values(values_by_applicant(schema, is_split=is_split))


def views(schema: str = "", is_split: bool = False) -> Iterator[tuple[Table, str]]:
    """Yield each view with its query, in which `schema` goes before every table's name."""
    phase = " ".join(f"WHEN '{event}' THEN '{after}'" for event, (_, after) in MOVES.items())
    yield (
        COHORT_STATES,
        f"""SELECT {_last_run(MAKE_STAND)} AS run_id, policy, cohort,
            coalesce(arg_max(CASE event {phase} END, event_number)
                FILTER (WHERE event <> 'audited'), 'open') AS phase,
            {_last_run([Event.AUDITED])} AS season_run_id
        FROM {schema}cohort_events WHERE event IN ({_listed([*MOVES, Event.AUDITED])})
        GROUP BY policy, cohort""",
    )
    yield (
        CURRENT_RUNS,
        f"""SELECT r.*, s.phase = 'final' AS is_final
        FROM {schema}runs AS r JOIN {schema}cohort_states AS s ON s.run_id = r.run_id""",
    )
    # A cohort in which nothing stands is over once a later run of all cohorts has passed it by.
    yield (
        LATEST_RUNS,
        f"""SELECT r.*, coalesce(s.phase = 'final', false) AS is_final
        FROM {schema}runs AS r
        LEFT JOIN {schema}cohort_states AS s ON s.policy = r.policy AND s.cohort = r.cohort
        WHERE NOT r.is_what_if AND coalesce(s.phase <> 'retired', true) AND (
            s.run_id IS NOT NULL OR NOT EXISTS (
                SELECT 1 FROM {schema}runs AS later WHERE later.policy = r.policy
                AND later.run_number > r.run_number AND later.started_at <> r.started_at
                AND NOT later.is_what_if AND NOT later.is_only_cohort))
        QUALIFY r.run_number = max(r.run_number) OVER (PARTITION BY r.policy, r.cohort)""",
    )
    yield (
        FINALIZATIONS,
        f"""SELECT run_id, policy, cohort, occurred_at AS finalized_at, lead(occurred_at)
            OVER (PARTITION BY policy, cohort ORDER BY event_number) AS reopened_at
        FROM {schema}cohort_events WHERE event IN ('finalized', 'reopened')
        QUALIFY event = 'finalized'""",
    )
    yield CURRENT_FINALIZATIONS, f"SELECT * FROM {schema}finalizations WHERE reopened_at IS NULL"
    for table in tables.RESULTS:
        column = f"CASE WHEN {is_seasonal(table)} THEN season_run_id ELSE s.run_id END"
        stands = f"t.run_id IN (SELECT run_id FROM {schema}cohort_states)"
        if table.seasonal:
            stands = f"EXISTS (SELECT 1 FROM {schema}cohort_states AS s WHERE t.run_id = {column})"
        named = f", {method_name()}" if _is_by_method(table) else ""
        query = f"SELECT *{named} FROM {schema}{table.name} AS t WHERE {stands}"
        # The runs are chosen first, or every late night's rows would be put together.
        if is_split and table in tables.SHARED:
            query = whole_rows(table, schema, stands.removeprefix("t."))
        elif is_split and table == tables.FEATURE_VALUES:
            runs = stands.removeprefix("t.")
            query = feature_values(values_by_applicant(schema, is_split=True, runs=runs))
        yield current(table), query
    yield CURRENT_OFFERS, _offers(schema)
    yield from result_views(schema)
    yield from analysis_views(schema, is_split)


def is_seasonal(table: Table) -> str:
    """Return the condition that a table's rows about the season meet."""
    rule = table.seasonal
    if rule is None or rule.column is None:
        return "false" if rule is None else "true"
    return f"{rule.column} IN ({_listed(rule.values)})"


def _offers(schema: str) -> str:
    """Everyone who is ranked in a final cohort; in an open one, those who are not waiting."""
    status = " ".join(f"WHEN '{event}' THEN '{after}'" for event, (_, after) in STEPS.items())
    return f"""
        WITH booked AS (
            SELECT policy, cohort, applicant_id,
                arg_max(CASE event {status} END, event_number) AS status,
                max(event_number) FILTER (WHERE event IN ('offered', 'granted', 'voided')) AS made,
                arg_max(event IN ('granted', 'revoked'), event_number) FILTER (
                    WHERE event IN ('offered', 'granted', 'revoked', 'voided', 'reinstated')
                ) AS is_override
            FROM {schema}cohort_events
            WHERE event IN ({_listed(STEPS)}) AND applicant_id IS NOT NULL
            GROUP BY policy, cohort, applicant_id
        ), held AS (
            SELECT policy, applicant_id, min(coalesce(preference, 0)) AS preference
            FROM booked LEFT JOIN {schema}current_choices USING (policy, cohort, applicant_id)
            WHERE status IN ({_listed(LIVE)}) GROUP BY policy, applicant_id
        ), below AS (
            SELECT policy, cohort, applicant_id, true AS is_below
            FROM {schema}current_choices AS c JOIN held USING (policy, applicant_id)
            WHERE c.preference > held.preference
        ), everyone AS (
            SELECT policy, cohort, applicant_id, CASE
                WHEN coalesce(status, 'waiting') = 'waiting' AND is_below THEN '{ELSEWHERE}'
                ELSE coalesce(status, 'waiting') END AS status, made,
                coalesce(is_override, false) AS is_override, rank, is_selected, is_late
            FROM {schema}current_decisions FULL JOIN booked USING (policy, cohort, applicant_id)
            FULL JOIN (
                SELECT policy, cohort, applicant_id FROM {schema}current_corrections
            ) USING (policy, cohort, applicant_id)
            LEFT JOIN below USING (policy, cohort, applicant_id)
        )
        SELECT s.run_id, e.policy, e.cohort, e.applicant_id, e.status,
            CASE WHEN e.status = 'waiting' THEN row_number() OVER (
                PARTITION BY e.policy, e.cohort, e.status ORDER BY coalesce(c.place, e.rank)
            ) END AS waitlist_position,
            o.occurred_at AS offered_at,
            CASE WHEN e.status NOT IN ('waiting', '{ELSEWHERE}') THEN o.occurred_at
                + to_microseconds(CAST(o.reply_days * 86400e6 AS BIGINT)) END AS expires_at,
            e.is_override, e.rank, e.is_selected, e.is_late,
            c.applicant_id IS NOT NULL AS is_corrected,
            e.status IN ({_listed(LIVE)}) AND coalesce(c.needs_review, false) AS needs_review
        FROM everyone AS e
        JOIN {schema}cohort_states AS s ON s.policy = e.policy AND s.cohort = e.cohort
        LEFT JOIN {schema}corrections AS c
            ON c.run_id = s.season_run_id AND c.applicant_id = e.applicant_id
        LEFT JOIN {schema}cohort_events AS o ON o.event_number = e.made AND o.event <> 'voided'
        WHERE CASE WHEN e.status IN ('waiting', '{ELSEWHERE}')
            THEN s.phase = 'final' AND c.rule IS NULL
                AND coalesce(c.place, e.rank) IS NOT NULL
            ELSE s.phase <> 'retired' END"""


def _last_run(events: Sequence[Event]) -> str:
    """Return the run that the last of the events names, unless the cohort was retired since."""
    run = "CASE WHEN event = 'retired' THEN '' ELSE run_id END"
    among = _listed([*events, Event.RETIRED])
    return f"nullif(arg_max({run}, event_number) FILTER (WHERE event IN ({among})), '')"


def _listed(words: Iterable[str]) -> str:
    return ", ".join(f"'{word}'" for word in words)
