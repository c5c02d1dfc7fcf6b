"""The views of the schema `northstar`. They say in SQL what `cohorts.state` says in Python."""

from collections.abc import Iterable, Iterator

from northstar import tables
from northstar.cohorts.events import Event
from northstar.cohorts.state import MAKE_STAND, MOVES
from northstar.tables import FLAG, KEYS, TEXT, TIME, Table

_RUN_COLUMNS = (*tables.RUNS.columns, ("is_final", FLAG, "The cohort is finalized."))
_FREEZE_COLUMNS = (
    *KEYS,
    ("finalized_at", TIME, "When the cohort was frozen, in UTC."),
    ("reopened_at", TIME, "When it was opened again, in UTC; NULL while it is final."),
)
COHORT_STATES = Table(
    "cohort_states",
    "One cohort in the ledger. run_id is the run that stands, if one does.",
    (*KEYS, ("phase", TEXT, "open, final or retired.")),
)
CURRENT_RUNS = Table("current_runs", "The run that stands for each cohort.", _RUN_COLUMNS)
LATEST_RUNS = Table("latest_runs", "Each cohort's latest attempt, what-ifs aside.", _RUN_COLUMNS)
FINALIZATIONS = Table(
    "finalizations", "One freezing of a cohort. run_id is the run that was frozen.", _FREEZE_COLUMNS
)
CURRENT_FINALIZATIONS = Table(
    "current_finalizations", "One cohort that is final now.", _FREEZE_COLUMNS
)


def current(table: Table) -> Table:
    """Return the view of a table's rows in the runs that stand."""
    comment = f"{table.comment} Only the runs that stand."
    return Table(f"current_{table.name}", comment, table.columns)


def views(schema: str = "") -> Iterator[tuple[Table, str]]:
    """Yield each view with its query, in which `schema` goes before every table's name."""
    phase = " ".join(f"WHEN '{event}' THEN '{after}'" for event, (_, after) in MOVES.items())
    yield (
        COHORT_STATES,
        f"""SELECT nullif(arg_max(CASE WHEN event = 'retired' THEN '' ELSE run_id END, event_number)
                FILTER (WHERE event IN ({_listed((*MAKE_STAND, Event.RETIRED))})), '') AS run_id,
            policy, cohort, arg_max(CASE event {phase} END, event_number) AS phase
        FROM {schema}cohort_events WHERE event IN ({_listed(MOVES)}) GROUP BY policy, cohort""",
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
    stands = f"run_id IN (SELECT run_id FROM {schema}cohort_states)"
    for table in tables.DETAILS:
        yield current(table), f"SELECT * FROM {schema}{table.name} WHERE {stands}"


def _listed(events: Iterable[Event]) -> str:
    return ", ".join(f"'{event}'" for event in events)
