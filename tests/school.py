"""A workspace with named cohorts, small enough to take through many nights."""

import duckdb
import numpy as np
import pandas as pd

from tests.workspace import Workspace

POLICY = """
name = "school"
database = "school.duckdb"

[source]
id = "id"
label = "admitted"
positive = "yes"
cohort = "term"

[selection]
seats = 10

[weights]
method = "equal"

[features.maths]
direction = "up"
range = [0, 1000]

[features.essay]
direction = "up"

[protected.gender]
"""


def pupils(n, term, prefix):
    """Return the same applicants for the same prefix."""
    rng = np.random.default_rng([*prefix.encode(), n])
    ids = [f"{prefix}{number:02d}" for number in range(n)]
    return pd.DataFrame(
        {
            "id": ids,
            "term": pd.array([term] * n, dtype="str"),
            "maths": rng.integers(0, 1001, n),
            "essay": rng.integers(0, 101, n),
            "gender": rng.choice(["f", "m"], n),
            "email": [f"{rng.integers(10**9)}@example.org" for _ in ids],
        }
    )


class School(Workspace):
    def __init__(self, folder, policy=POLICY):
        super().__init__(folder, policy)
        if policy:
            past = pupils(60, "2026-Fall", "H")
            past.loc[:1, ["maths", "essay"]] = [[0, 0], [1000, 100]]
            self.put("history", past.assign(admitted=np.where(past["maths"] > 600, "yes", "no")))
            self.put("applications", past[:1])
            self.sql("DELETE FROM applications")

    def apply(self, n, term, prefix, **values):
        new = pupils(n, term, prefix).assign(**values)
        self.put("applications", pd.concat([self.table("applications"), new]))

    def do(self, *arguments):
        """Run a command that must succeed, and return what it says."""
        finished = self.cli(*arguments)
        assert finished.code == 0, finished.out + finished.err
        return finished.out

    def selected(self, cohort=None):
        rows = self.decisions().query("is_selected")
        return set(rows["applicant_id"][rows["cohort"] == (cohort or rows["cohort"])])

    def offers(self, cohort=None):
        rows = self.table("current_offers", "cohort, rank")
        return rows[rows["cohort"] == (cohort or rows["cohort"])].set_index("applicant_id")

    def having(self, *statuses):
        return self.offers().query("status in @statuses").index.tolist()

    def waiting(self):
        return (
            self.offers()
            .dropna(subset="waitlist_position")
            .sort_values("waitlist_position")
            .index.tolist()
        )

    def tell(self, *events, term="2027-Fall"):
        """Add rows of (id, event[, occurred_at[, actor, reason]]) to the events table."""
        with duckdb.connect(self.policy.database_path) as connection:
            connection.execute(
                "CREATE TABLE IF NOT EXISTS applicant_events "
                "(term TEXT, id TEXT, event TEXT, occurred_at TIMESTAMP, actor TEXT, reason TEXT)"
            )
            rows = [[term, *event, *[None] * (5 - len(event))] for event in events]
            connection.executemany(
                "INSERT INTO applicant_events (term, id, event, occurred_at, actor, reason) "
                "VALUES (?, ?, ?, ?, ?, ?)",
                rows,
            )

    def rejected(self):
        rows = self.table("current_quarantine", "source_row").query("source == 'events'")
        return list(
            zip(rows["applicant_id"], rows["column_name"] + " " + rows["reason"], strict=True)
        )
