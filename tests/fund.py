"""A scholarship fund: a published formula, two rules, a tie-break and a budget, with no history."""

import numpy as np
import pandas as pd

from tests.school import School

POLICY = """
name = "fund"
database = "fund.duckdb"

[source]
id = "id"
cohort = "term"

[weights]
method = "given"

[features.exam]
direction = "up"
scale = [1, 10]
range = [0, 10]
weight = 0.8

[features.essay]
direction = "up"
scale = [1, 10]
weight = 0.2

[eligibility.pass_mark]
sql = "exam >= 5"
reason = "The exam mark is under 5."

[eligibility.resident]
sql = "resident = 'yes'"
reason = "The fund is for residents."

[selection]
tie_breaks = ["submitted:down"]
budget = 1000
cost = "asked"
over_budget = "skip"

[protected.gender]
"""
TERM = "2027-Fall"
# With 1000 to give: A and B are funded, C asks for too much, D is funded, and 49.90 is left.
ROWS = [
    ("A", 9.5, 9, "yes", 400.10, "2027-03-02", "f"),
    ("B", 9.0, 8, "Yes", 300.00, "2027-03-01", "m"),
    ("C", 8.5, 10, "yes", 500.00, "2027-03-05", "f"),  # as many points as B, but later
    ("D", 7.0, 7, "yes", 250.00, "2027-03-01", "m"),
    ("E", 6.0, 6, "yes", 100.00, "2027-03-04", "f"),
    ("F", 5.0, 5, "yes", 600.00, None, "m"),
    ("G", 4.9, None, "yes", 10.00, "2027-03-01", "f"),
    ("H", 10.0, 10, "no", 20.00, "2027-03-01", "m"),
]


def requests(rows=ROWS, term=TERM):
    names = ["id", "exam", "essay", "resident", "asked", "submitted", "gender"]
    frame = pd.DataFrame(rows, columns=names).assign(term=term)
    return frame.astype(dict.fromkeys(("exam", "essay", "asked"), np.float64))


class Fund(School):
    def __init__(self, folder, policy=POLICY):
        super(School, self).__init__(folder, policy)
        if policy:
            self.put("applications", requests())

    def arrive(self, *rows, term=TERM):
        self.put("applications", pd.concat([self.table("applications"), requests(rows, term)]))

    def correct(self, applicant, change):
        self.sql(f"UPDATE applications SET {change} WHERE id = '{applicant}'")
        self.do("record", applicant, "corrected", "--by", "Office", "--reason", f"appeal {change}")

    def results(self, column="result"):
        rows = self.table("current_results")
        assert not rows.duplicated(["cohort", "applicant_id"]).any()
        return dict(zip(rows["applicant_id"], rows[column], strict=True))

    def with_result(self, result):
        return "".join(sorted(key for key, each in self.results().items() if each == result))
