"""A user's folder, with a real policy file and a real DuckDB database."""

import contextlib
import io
import shutil
import sys
from dataclasses import dataclass
from unittest import mock

import duckdb
import numpy as np
import pandas as pd

from northstar.policy_file import load_policy
from northstar.runs import RunFailedError

POLICY = """
name = "hiring"
database = "hiring.duckdb"

[source]
id = "id"
label = "hired"
positive = "yes"

[selection]
alpha = 0.3

[weights]
method = "logistic"

[features.score]
direction = "up"
range = [0, 100]

[features.debt]
direction = "down"

[features.degree]
levels = ["bachelor", "master", "phd"]

[protected.gender]

[protected.age]
bands = [30, 50]
"""


def applicants(n, *, seed, prefix="A"):
    """Return applicants for POLICY, as decided by a committee that favours men."""
    rng = np.random.default_rng(seed)
    is_man, degree = rng.random(n) < 0.5, rng.integers(0, 3, n)
    score = np.clip(rng.normal(60 + 5 * is_man, 14), 0, 100).round()
    debt = rng.uniform(0, 40, n).round(2)
    merit = (score - 60) / 14 - (debt - 20) / 15 + 0.6 * degree + is_man + rng.normal(0, 0.7, n)
    return pd.DataFrame(
        {
            "id": [f"{prefix}{number:03d}" for number in range(n)],
            "score": score,
            "debt": debt,
            "degree": np.array(["bachelor", "master", "phd"])[degree],
            "gender": np.where(is_man, "male", "female"),
            "age": rng.integers(20, 65, n),
            "hired": np.where(merit > 1.3, "yes", "no"),
        }
    )


@dataclass
class Finished:
    code: int
    out: str
    err: str


def northstar(*arguments):
    """Run the command line in this process."""
    from northstar_cli.app import main

    out, err, code = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["northstar", *map(str, arguments)]),
        mock.patch.object(sys, "stdin", io.StringIO()),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as end:
            code = end.code
    return Finished(code, out.getvalue(), err.getvalue())


class Workspace:
    def __init__(self, folder, policy=POLICY):
        self.folder, self.path = folder, folder / "northstar.toml"
        folder.mkdir(parents=True, exist_ok=True)
        if policy:
            self.path.write_text(policy, encoding="utf-8")

    @property
    def policy(self):
        return load_policy(self.path)

    @property
    def published(self):
        return self.folder / "published" / f"{self.policy.name}.duckdb"

    def copy_to(self, folder):
        shutil.copytree(self.folder, folder)
        return type(self)(folder, policy=None)

    def edit(self, old, new):
        text = self.path.read_text(encoding="utf-8")
        assert old in text
        self.path.write_text(text.replace(old, new, 1), encoding="utf-8")

    def add(self, text):
        self.path.write_text(f"{self.path.read_text(encoding='utf-8')}\n{text}\n", encoding="utf-8")

    def add_to_source(self, line):
        self.edit("[source]", f"[source]\n{line}")

    def put(self, table, frame):
        with duckdb.connect(self.policy.database_path) as connection:
            connection.register("frame", frame)
            connection.execute(f"CREATE OR REPLACE TABLE {table} AS FROM frame")

    def sql(self, statements):
        with duckdb.connect(self.policy.database_path) as connection:
            return connection.execute(statements).fetchall()

    def table(self, name, order="ALL"):
        """Return a table of results, a source table or a subquery."""
        with duckdb.connect(self.policy.database_path, read_only=True) as connection:
            if name.isidentifier() and name not in ("history", "applications"):
                name = f'"{self.policy.database_path.stem}".northstar.{name}'
            return connection.sql(f"FROM {name} ORDER BY {order}").df()

    def decisions(self):
        """Return what stands, without the ids of the runs."""
        return self.table("current_decisions", "cohort, rank").drop(columns="run_id")

    def warnings(self):
        return dict(self.table("current_warnings")[["code", "message"]].to_numpy())

    def quarantine(self, run):
        rows = self.table("quarantine").query("run_id == @run.run_id")
        return sorted(
            rows[["applicant_id", "column_name", "reason"]].fillna("").itertuples(False, None)
        )

    def run(self, **parameters):
        """Run the flow's own code without a Prefect server, and return its runs."""
        from northstar_flows.score_cohorts import score_cohorts

        try:
            return score_cohorts.fn(self.path, **parameters)
        except RunFailedError as error:
            return error.runs

    def run_one(self, status="succeeded", **parameters):
        (run,) = self.run(**parameters)
        assert run.status == status, run.error
        return run

    def cli(self, *arguments):
        return northstar(*arguments, "--policy", self.path)
