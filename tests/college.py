"""A college with three programmes, whose applicants list their choices in one cell."""

import pandas as pd

from tests.school import School

POLICY = """
name = "college"
database = "college.duckdb"

[source]
id = "id"
choices = "choices"

[weights]
method = "given"

[features.algebra]
direction = "up"
scale = [0, 100]
weight = 1

[features.essay]
direction = "up"
scale = [0, 100]
weight = 1

[eligibility.pass_mark]
sql = "algebra >= 40"
reason = "Maths needs 40 in algebra."
cohorts = ["maths"]

[cohorts.maths]
seats = 1
weights = { algebra = 3, essay = 0 }

[cohorts."fine art"]
seats = 2

[cohorts.law]
seats = 2

[cohorts.latin]
seats = 3

[protected.gender]
"""
# A gets maths, B and C fine art, D and E law, and F and G nothing.
ROWS = [
    ("A", 95, None, "maths", "f", "no"),
    ("B", 90, 90, "Maths, fine art, law", "m", "no"),
    ("C", 30, 99, "maths; fine art; law", "f", "no"),
    ("D", 60, 60, "maths fine art law", "m", "no"),
    ("E", 50, 50, "law, fine art", "f", "no"),
    ("F", 45, 45, "fine art, law", "m", "no"),
    ("G", 40, 40, "law", "f", "yes"),
]


def students(rows=ROWS):
    names = ["id", "algebra", "essay", "choices", "gender", "rural"]
    return pd.DataFrame(rows, columns=names).astype({"algebra": float, "essay": float})


class College(School):
    def __init__(self, folder, policy=POLICY):
        super(School, self).__init__(folder, policy)
        if policy:
            self.put("applications", students())

    def arrive(self, *rows):
        self.put("applications", pd.concat([self.table("applications"), students(rows)]))

    def night(self, **parameters):
        runs = self.run(**parameters)
        errors = [run.error for run in runs if run.error]
        assert not errors, errors
        return runs

    def placements(self):
        rows = self.table("current_placements").dropna(subset="cohort")
        return rows.groupby("cohort")["applicant_id"].agg("".join).to_dict()

    def answers(self, applicant, column="result"):
        """Return a column of someone's results, from their first choice on."""
        rows = self.table("current_results", "preference")
        return rows[rows["applicant_id"] == applicant][column].fillna("").tolist()
