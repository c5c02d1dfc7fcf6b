import asyncio
import re
import subprocess
import sys

import pytest

from northstar import NorthstarError, Project
from northstar.errors import UsageError
from northstar.tables import TABLES
from northstar.warehouse.views import views
from tests.workspace import applicants

pytestmark = pytest.mark.unpublished


def test_making_a_project_loads_no_heavy_library():
    script = (
        "import sys, northstar; northstar.Project('northstar.toml');"
        "print({'pandas', 'numpy', 'duckdb', 'prefect', 'sklearn'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.record("0001", "granted", by="Ann", reason=" "), "needs --by and --reason"),
        (lambda p: p.record("0001", "decline"), 'Did you mean "declined"'),
        (lambda p: p.record("0001", "offered"), "is not one of"),
        (lambda p: p.record(1, "declined"), "id as text"),
        (lambda p: p.finalize("a", reopen=True, void_offers=True), "--void-offers needs"),
        (lambda p: p.finalize("a", reopen=True, run="ab"), "--reopen goes without --run"),
        (lambda p: p.finalize(2027), "cohort: give text"),
        (lambda p: p.finalize(None), "cohort: name one"),
        (lambda p: p.retire("a", void_offers=True), "needs --reason"),
        (lambda p: p.forget("0001", cohort="a", everywhere=True), "does not go with"),
        (lambda p: p.load("a.csv", into="application"), 'Did you mean "applications"'),
        (lambda p: p.load("a.csv", into="history", delimiter="ab"), "one character"),
        (lambda p: p.load("a.csv", into="history", decimal=";"), "is not one of"),
        (lambda p: p.load("a.csv", into="history", sheets="a"), 'Did you mean "sheet"'),
        (lambda p: p.load("a.csv", into="history", header_row=2, no_header=True), "does not go"),
        (lambda p: p.load(applicants(1, seed=1), into="history", sheet="a"), "only for files"),
        (lambda p: p.run(alpha=30), "is a share"),
        (lambda p: p.run(seats=2.5), "whole number"),
        (lambda p: p.preview(alpha=0.3, seats=3), "not both"),
        (lambda p: p.prune(keep_days=-1), "from 0 to 36500"),
        (lambda p: p.search(tolerance=float("nan")), "from 0 to 0.5"),
        (lambda p: p.serve(port=0), "from 1 to 65535"),
        (lambda p: p.export("a.pdf"), ".csv or .xlsx"),
        (lambda p: p.report("northstar.toml"), "end in .html"),
        (lambda p: p.dashboard("a"), "end in .zip"),
    ],
)
def test_wrong_arguments_are_refused(blank, call, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        call(Project(blank.path))


def test_a_result_reads_as_the_command_prints_and_nothing_is_printed(ranked, capfd):
    project = Project(ranked.path)
    frozen = project.finalize("2027-fall")
    assert [run.run_id for run in frozen.runs] == list(project.table("current_runs")["run_id"])
    last = ranked.waiting()[-1]
    (warning,) = project.record(last, "accepted").warnings
    assert "quarantined" in warning
    explained = project.explain(last)
    assert "Where the distance comes from" in str(explained)
    assert f"{explained}\n" == ranked.do("explain", last)
    assert capfd.readouterr() == ("", "")


def test_an_error_keeps_what_was_said_before_it(office):
    office.sql("UPDATE applications SET score = 400")
    with pytest.raises(NorthstarError) as raised:
        Project(office.path).check()
    assert "outside the range" in str(raised.value.result)


def test_the_path_is_fixed_and_the_policy_is_read_anew(ranked, monkeypatch):
    monkeypatch.chdir(ranked.folder)
    project = Project()
    assert len(project.table("runs")) == 1
    monkeypatch.chdir(ranked.folder.parent)
    ranked.edit('name = "school"', 'name = "other"')
    assert f"northstar run --policy {ranked.path}" in str(project.status())
    with pytest.raises(NorthstarError, match='"other" has not run yet'):
        project.status(check=True)


@pytest.mark.slow
def test_every_table_and_view_can_be_read(final):
    project = Project(final.path)
    for table in (*TABLES.values(), *(view for view, _ in views())):
        kinds = project.table(table.name).dtypes
        for name, kind, _ in table.columns:
            assert kinds[name] == {"BIGINT": "Int64", "BOOLEAN": "boolean"}.get(kind, kinds[name])


def test_a_view_comes_in_order_with_its_gaps(final):
    project = Project(final.path)
    offers = project.table("current_offers")
    assert (offers["waitlist_position"].dtype, offers["is_late"].dtype) == ("Int64", "boolean")
    assert list(offers["rank"]) == list(range(1, 41))
    assert offers["waitlist_position"].isna().sum() == len(offers[offers["is_selected"]]) == 10
    with pytest.raises(NorthstarError, match='Did you mean "current_offers"'):
        project.table("current_ofers")


def test_a_table_has_only_this_policys_rows(ranked):
    project = Project(ranked.path)
    ranked.edit('name = "school"', 'name = "other"')
    with pytest.raises(NorthstarError, match="has not run yet"):
        project.table("decisions")
    ranked.run_one()
    assert list(project.table("decisions")["policy"]) == ["other"] * 40


def test_there_is_no_table_before_the_first_run(office):
    with pytest.raises(NorthstarError, match="has not run yet"):
        Project(office.path).table("runs")


def test_status_works_inside_an_event_loop_as_in_a_notebook(decided):
    async def cell():
        return Project(decided.path).status()

    assert "No night was missed" in str(asyncio.run(cell()))
