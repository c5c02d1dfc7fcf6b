import csv
import json
import os
import subprocess
import sys

import great_expectations as gx
import openpyxl
import pytest

from tests.processes import NORTHSTAR
from tests.workspace import applicants, northstar

pytestmark = pytest.mark.unpublished


FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", '=HYPERLINK("x")']


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_help_loads_no_heavy_library():
    script = (
        "import atexit, sys; from northstar_cli.app import main; sys.argv[1:] = ['--help'];"
        "heavy = {'pandas', 'numpy', 'duckdb', 'prefect', 'sklearn'};"
        "atexit.register(lambda: print(heavy & set(sys.modules))); main()"
    )
    shown = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "finalize" in shown
    assert shown.endswith("set()\n")


@pytest.mark.parametrize(
    "words",
    ["run --alpha 1.5", "run --alpha 0.3 --seats 3", "load x.csv", "export --out x.pdf", "rank"],
)
def test_wrong_usage_exits_2(words):
    assert northstar(*words.split()).code == 2


def test_check_and_preview_write_nothing(office):
    office.sql("UPDATE applications SET score = 400 WHERE id = 'A003'")
    before = files(office.folder)
    checked = office.cli("check").out
    assert "59 valid, 1 to quarantine" in checked
    assert "A003" in checked
    assert "30 of 59 selected" in office.cli("preview", "--alpha", 0.5).out
    assert files(office.folder) == before


def test_output_to_a_code_page_is_no_crash(blank):
    policy = blank.path.rename(blank.folder / "ω.toml")
    command = [NORTHSTAR, "check", "--policy-only", "--policy", policy]
    shown = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert b"\\u03c9.toml is valid" in shown


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_export_replaces_an_export_and_nothing_else(decided, name):
    file = decided.folder / name
    assert [decided.cli("export", "--out", file).code for _ in range(2)] == [0, 0]
    file.write_text("id,score\n1,2\n")
    assert "is no export" in decided.cli("export", "--out", file).err
    assert file.read_text() == "id,score\n1,2\n"


def test_export_and_finalize_say_when_the_decisions_are_stale(decided):
    export = ("export", "--out", decided.folder / "out.csv")
    assert "Warning" not in decided.cli(*export).out
    decided.sql("UPDATE applications SET score = 1 WHERE id = 'A003'")
    decided.edit("0.3", "0.4")
    for command in (export, ("finalize", "all")):
        assert "latest change to the cohort and the policy" in decided.cli(*command).out


def test_check_exits_1_on_data_that_a_run_would_refuse(office):
    office.sql("ALTER TABLE applications RENAME score TO scores")
    finished = office.cli("check")
    assert finished.code == 1
    assert 'no column "score". Did you mean "scores"?' in finished.err


def test_explain_speaks_to_each_kind_of_applicant(office):
    cohort = applicants(60, seed=2)
    cohort.loc[:29, ["score", "debt", "degree"]] = [85, 5, "phd"]
    cohort.loc[30, ["score", "debt", "degree"]] = [70, 5, "phd"]
    cohort.loc[31, "score"] = 400
    office.put("applications", cohort)
    office.run_one()
    assert "a lottery decided" in office.cli("explain", "A000").out
    refused = office.cli("explain", "A030").out
    assert "was not selected" in refused
    assert "weightiest first: score (70)" in refused
    assert "With score at 86 instead of 70" in refused
    quarantined = office.cli("explain", "A031").out
    assert "not a refusal" in quarantined
    assert "outside the range 0 to 100" in quarantined
    assert office.cli("explain", "nobody").code == 1


def test_no_exported_cell_can_become_a_formula(office):
    cohort = applicants(60, seed=2)
    cohort.loc[:4, "id"], cohort.loc[5, "score"] = FORMULAS, 400
    office.put("applications", cohort)
    office.run_one()
    for name in ("out.csv", "out.xlsx"):
        assert "Wrote 60 applicants" in office.cli("export", "--out", office.folder / name).out

    with (office.folder / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {f"'{formula}" for formula in FORMULAS} < {row["applicant_id"] for row in rows}
    assert [row["decision"] for row in rows] == (
        ["selected"] * 18 + ["not selected"] * 41 + ["quarantined"]
    )
    assert all(row["reason_1"] for row in rows[25:59])
    sheet = openpyxl.load_workbook(office.folder / "out.xlsx").active
    assert set(FORMULAS) < {cell.value for cell in sheet["A"]}
    assert not [cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


def test_the_exported_suites_run_in_plain_great_expectations(office):
    office.cli("export", "--suites", office.folder / "suites")
    stored = json.loads((office.folder / "suites" / "applications_values.json").read_text())
    source = gx.get_context(mode="ephemeral").data_sources.add_pandas("mine")
    batches = source.add_dataframe_asset("cohort").add_batch_definition_whole_dataframe("all")
    suite, cohort = gx.ExpectationSuite(**stored), applicants(9, seed=2)
    assert batches.get_batch({"dataframe": cohort}).validate(suite).success
    assert not batches.get_batch({"dataframe": cohort.assign(score=400)}).validate(suite).success


def test_the_demo_leaves_a_users_own_policy_alone(blank):
    before = files(blank.folder)
    assert "is not the demo's" in northstar("demo", blank.folder).err
    assert files(blank.folder) == before
