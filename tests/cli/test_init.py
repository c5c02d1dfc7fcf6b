import re

import pytest

from northstar.files.kinds import Wanted
from northstar.files.reader import Options, read_file
from northstar.policy.file import parse_policy
from northstar.records.drafting.draft import Choices, draft_policy
from tests.requirements import shared
from tests.workspace import Workspace, applicants

pytestmark = pytest.mark.unpublished


# The file, its rows, and the label, positive value and one protected attribute that it has.
FILES = [
    ("german_credit.csv", 1000, "Creditability", "1", "Age (years)"),
    ("SouthGermanCredit.asc", 1000, "kredit", "1", "famges"),
    ("boston_hmda.csv", 2380, "deny", "no", "afam"),
    ("ricci.csv", 118, "Promoted", "1", "Race"),
    ("law_school.csv", 20798, "pass_bar", "1", "race"),
    ("loans_history.csv", 367, "Loan_Status", "Y", "Married"),
    ("credito_latin1.csv", 1000, "CLASSE", "bom", "IDADE"),
    ("placement_side_columns.csv", 215, "status", "Placed", "gender"),
    ("bank_second_sheet.xlsx", 5000, "Personal Loan", "1", "Age"),
    ("hmda_2024.csv", 1442, "action_taken", "1", "derived_race"),
    ("taiwan_credit.csv", 30000, "default payment next month", "0", "MARRIAGE"),
    ("crx.data", 690, "A16", "+", "A1"),
]
FLAGS = {
    "hmda_2024.csv": ["--label", "action_taken", "--positive", "1"],
    "crx.data": ["--protected", "A1"],
}
LEAKS = {"ricci.csv": "Combine", "placement_side_columns.csv": "salary"}


@pytest.fixture
def empty(tmp_path):
    return Workspace(tmp_path, policy=None)


@pytest.fixture
def past(empty):
    applicants(300, seed=1).to_csv(file := empty.folder / "past hires.csv", index=False)
    return file


@pytest.mark.parametrize(
    ("name", "n", "label", "positive", "protected"),
    [pytest.param(*file, marks=[pytest.mark.slow] * (file[1] > 2000)) for file in FILES],
)
def test_a_real_file_goes_from_init_to_decisions(empty, name, n, label, positive, protected):
    shown, policy = empty.cli("init", shared(name), *FLAGS.get(name, [])).out, empty.policy
    assert (policy.source.label, policy.source.positive) == (label, positive)
    assert protected in policy.protected
    flagged = re.findall('Left out "(.*)": it gives the label away', shown)
    assert flagged == [LEAKS[name]] if name in LEAKS else not flagged
    assert not set(flagged) & set(policy.features)

    cohort = shared(name.replace("loans_history", "loans_new"))
    numbered = ["--number-rows"] * ("--number-rows" in shown)
    assert empty.cli("load", shared(name), "--into", "history").code == 0
    assert empty.cli("load", cohort, "--into", "applications", *numbered).code == 0
    assert policy.weights.method == "curves"
    assert {run.status for run in empty.run()} == {"succeeded"}
    assert len(empty.decisions()) == n
    assert 0 < empty.decisions()["is_selected"].sum() < n


def test_guesses_are_marked_and_flags_are_not(empty, past):
    empty.cli("init", past, "--label", "HIRED", "--feature", "debt:up", "--seats", 9)
    lines = {line.split("  #")[0].strip(): line for line in empty.policy.text.splitlines()}
    assert "REVIEW" in lines['id = "id"']
    assert "REVIEW" not in lines['label = "hired"'] + lines['direction = "up"'] + lines["seats = 9"]
    assert list(empty.policy.features) == ["debt"]


def test_the_summary_shows_every_guess(empty):
    frame = applicants(300, seed=1).assign(
        round=[2025, 2026] * 150, desk=["Oak", "Elm", "Fir"] * 100
    )
    frame.loc[:3, "hired"], frame.loc[4:5, "hired"] = "pending", None
    frame.to_csv(file := empty.folder / "past.csv", index=False)
    shown = " ".join(empty.cli("init", file, "--seats", 9).out.split())
    n = frame["hired"].value_counts()
    assert (
        f'id: id (a guess) label: hired (a guess) selected: "yes" in {n["yes"]} rows (a guess) '
        f'refused: "no" in {n["no"]} rows (a guess) '
        'undecided: "pending" in 4 rows, a blank in 2 rows (a guess) '
        "cohort: round, each ranked apart (a guess) capacity: 9 seats in each cohort "
        "protected: gender, age (a guess) features: score, higher is better (a guess) "
        "debt, lower is better (a guess) "
        'degree, from worst to best: "bachelor", "master", "phd" (a guess) '
        "left out: desk: its text has no order of its own"
    ) in shown


def test_directions_and_levels_follow_the_history(empty, past):
    empty.cli("init", past)
    features = empty.policy.features
    assert (features["score"].direction, features["debt"].direction) == ("up", "down")
    assert features["degree"].levels == ["bachelor", "master", "phd"]


def test_a_decision_with_several_values_is_found_and_merged(empty):
    frame = applicants(300, seed=1).rename(columns={"hired": "state"})
    frame["state"] = frame["state"].map({"yes": "Approved", "no": "Declined"})
    frame.loc[:9, "state"], frame.loc[10:19, "state"] = "Pending", "Approved in part"
    frame["default"], frame["grade"] = ["Y", "N"] * 150, list("CABD") * 75
    frame.to_csv(file := empty.folder / "past.csv", index=False)
    assert "Check what [aliases]" in empty.cli("init", file, "--feature", "grade").out
    policy = empty.policy
    assert (policy.source.label, policy.source.positive) == ("state", "Approved")
    assert policy.aliases == {"state": {"Approved in part": "Approved", "Pending": ""}}
    assert "".join(policy.features["grade"].levels) in ("ABCD", "DCBA")


def test_answers_take_the_place_of_guesses(past):
    def ask(question, guess):
        answers = {"protected": "gender", "How many": "12 seats", "ought to count": "score, debt"}
        return next((answer for key, answer in answers.items() if key in question), guess)

    table = read_file(past, Options(), Wanted()).table
    policy = parse_policy(draft_policy(table, Choices("hires", "hires.duckdb"), ask).text, past)
    assert (list(policy.protected), list(policy.features)) == (["gender"], ["score", "debt"])
    assert policy.selection.seats == 12


def test_a_table_can_be_the_source(office):
    assert "--overwrite" in office.cli("init", office.policy.database_path).err
    assert office.cli("init", office.policy.database_path, "--overwrite").code == 0
    assert "60 valid" in office.cli("check").out


def test_names_and_levels_cannot_break_out_of_the_toml(empty):
    name, level = 'a "b"]\\.c', 'x"\n[gates] #'
    frame = applicants(300, seed=1).rename(columns={"score": name}).replace("phd", level)
    frame.to_csv(file := empty.folder / "odd.csv", index=False)
    assert empty.cli("init", file).code == 0
    assert "degree" not in empty.policy.features
    empty.edit("# [features.degree]", "[features.degree]")
    empty.edit("# levels", "levels")
    assert name in empty.policy.features
    assert empty.policy.features["degree"].levels[-1] == 'x" [gates] #'


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--label", "hird"], 'Did you mean "hired"'),
        (["--positive", "maybe"], "--positive"),
        (["--feature", "gender", "--protected", "gender"], "is protected"),
        (["--feature", "degree:down"], "levels, not a direction"),
        (["--feature", "degree:bachelor,phd"], 'also holds "master"'),
        (["--feature", "degree:phd,PhD"], "each of its levels once"),
        (["--feature", "debt:dwn"], "debt:down"),
        (["--feature", "hired", "--label", "hired"], "another role"),
    ],
)
def test_a_wrong_flag_writes_nothing(empty, past, flags, message):
    assert message in empty.cli("init", past, *flags).err
    assert not empty.path.exists()
