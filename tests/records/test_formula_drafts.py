"""Drafts from the applications alone, and how they are told from a history."""

import re

import numpy as np
import pandas as pd
import pytest

from northstar import Project
from northstar.errors import DataError, UsageError
from northstar.policy.file import load_policy, parse_policy
from tests.records.test_drafts import PAST, draft
from tests.requirements import shared
from tests.workspace import Workspace

RNG, N = np.random.default_rng(3), 120
NEW = pd.DataFrame(
    {
        "id": [f"S{row}" for row in range(N)],
        "exam": RNG.integers(20, 101, N),
        "essay_score": RNG.integers(1, 6, N),
        "degree": RNG.choice(["phd", "bachelor", "master"], N),
        "requested": RNG.integers(5, 60, N) * 100,
        "first_choice": RNG.choice(["law", "art"], N),
    }
)
COIN = RNG.random(N) < 0.4


def test_applications_get_a_formula_whose_every_number_is_marked():
    policy, found = draft(NEW, seats=10)
    assert (policy.has_history, policy.weights.method, policy.protected) == (False, "given", {})
    assert list(policy.features) == ["exam", "essay_score", "degree"]
    assert policy.features["essay_score"].scale == [1, 5]
    assert policy.features["degree"].levels == ["bachelor", "master", "phd"]
    numbers = re.findall(r"(?m)^(?:scale|weight) = .*", found.text)
    assert len(numbers) == 5 and all("REVIEW" in line for line in numbers)
    assert "taken as the applications" in found.warnings[0]
    assert "reserve" not in found.text


def test_the_pass_mark_is_a_hint_that_works_and_only_without_a_history():
    policy, found = draft(NEW.rename(columns={"exam": 'exam "A"'}), seats=10)
    assert not policy.eligibility
    text = re.sub(r"(?m)^# (\[eligibility|sql|reason)", r"\1", found.text)
    assert parse_policy(text, policy.path).eligibility["pass_mark"].columns == ('exam "A"',)
    assert "eligibility" not in draft(PAST)[1].text


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Entscheidung", RNG.choice(["Zusage", "Absage", "Warteliste"], N)),
        ("action_taken", RNG.integers(1, 9, N)),
        ("x", np.where(COIN, "x", None)),
        ("stipend", np.where(COIN, RNG.integers(100, 900, N), 0)),
        ("amount_awarded", RNG.integers(100, 900, N)),
        ("placement", RNG.choice(list("ABCDEFGHIJKLMNOPQRST"), N)),
        ("panel", RNG.choice(["fail", "pass", "distinction"], N)),
        ("interview", COIN.astype(int)),
    ],
)
def test_what_may_be_a_history_is_not_taken_for_applications(name, values):
    frame = NEW.assign(**{name: values})
    with pytest.raises(DataError, match=f'could be "{name}".*--label.*--no-history'):
        draft(frame)
    assert not draft(frame, has_history=False)[0].has_history


@pytest.mark.parametrize("name", ["outcome_score", "target_choice", "loan_amount", "test_result"])
def test_a_mark_an_amount_or_a_choice_is_no_label(name):
    frame = PAST.assign(**{name: np.resize([1, 2], len(PAST))})
    assert draft(frame)[0].source.label == "hired"
    with pytest.raises(DataError, match="Cannot tell"):
        draft(frame.drop(columns="hired"), has_history=True)


def test_a_passed_test_is_taken_as_the_label_only_with_a_warning():
    _, found = draft(PAST.rename(columns={"hired": "test_passed"}))
    assert any("may be part of an application" in each for each in found.warnings)


def test_past_decisions_and_protected_columns_never_enter_the_formula():
    policy, _ = draft(PAST.assign(awarded=PAST["debt"] ** 2 % 7), has_history=False)
    assert list(policy.features) == ["score", "debt", "degree"]
    assert list(policy.protected) == ["gender", "age"]


def test_a_total_is_not_counted_beside_its_parts():
    frame = NEW.assign(total=(0.07 * NEW["exam"] + 0.6 * NEW["essay_score"]).round(2))
    assert list(draft(frame)[0].features) == ["degree", "total"]


def test_a_history_needs_no_protected_column():
    policy, found = draft(PAST.drop(columns=["gender", "age"]))
    assert policy.has_history and not policy.protected
    assert any("no groups will be compared" in each for each in found.warnings)


def test_no_capacity_is_made_up():
    policy, found = draft(NEW)
    assert policy.reads_capacities
    assert any("how many to select" in each for each in found.warnings)


def test_a_budget_takes_a_cost_with_or_without_a_history():
    policy, found = draft(NEW, budget=1234.5, seats=4)
    assert (policy.selection.budget, policy.selection.seats) == (1234.5, 4)
    assert re.search(r'cost = "requested" +# REVIEW', found.text)
    policy, _ = draft(PAST, budget=90.0, cost="debt")
    assert (policy.selection.alpha, policy.selection.cost) == (None, "debt")
    assert "debt" not in policy.features
    assert "debt" in draft(PAST, budget=90.0, cost="debt", features=["debt:down"])[0].features
    for cost in (None, "degree"):
        with pytest.raises(DataError, match="--cost"):
            draft(PAST, budget=90.0, cost=cost)


def test_on_a_terminal_only_a_yes_drops_what_may_be_a_history(tmp_path):
    frame, path = NEW.assign(resident=COIN), tmp_path / "p.toml"
    with pytest.raises(DataError, match="Cannot tell"):
        Project.init(frame, policy=path, ask=lambda _, guess: guess)
    Project.init(
        frame, policy=path, ask=lambda asked, guess: "yes" if "formula" in asked else guess
    )
    assert 'method = "given"' in path.read_text()


@pytest.mark.parametrize(
    "given",
    [
        {"no_history": True, "label": "exam"},
        {"no_history": True, "positive": "yes"},
        {"budget": 5, "alpha": 0.5},
        {"budget": -1},
        {"cost": "requested", "seats": 3},
    ],
)
def test_flags_that_contradict_each_other_write_nothing(tmp_path, given):
    with pytest.raises(UsageError):
        Project.init(NEW, policy=tmp_path / "p.toml", **given)
    assert not list(tmp_path.iterdir())


def test_a_databases_history_is_never_taken_for_its_applications(tmp_path):
    office = Workspace(tmp_path)
    office.put("history", NEW)
    office.put("applications", NEW[["id", "exam"]])
    database = office.policy.database_path
    assert "Cannot tell" in office.cli("init", database, "--overwrite").err
    assert office.cli("init", database, "--overwrite", "--no-history").code == 0
    assert list(office.policy.features) == ["exam"]


@pytest.mark.parametrize(
    ("name", "flags", "features"),
    [
        ("catalyst_fund9.csv", {"cohort": "challenge", "cost": "requested"}, ["result"]),
        ("pabulib_greedy.csv", {"cohort": "election", "cost": "cost"}, ["votes"]),
        ("timisoara_2026_bachelor_2.csv", {"decimal": "."}, ["score"]),
    ],
)
def test_real_selections_get_the_feature_that_they_go_by(tmp_path, name, flags, features):
    project = Project.init(shared(name), policy=tmp_path / "p.toml", no_history=True, **flags)
    assert list(load_policy(project.path).features) == features


SUBJECTS = np.array([RNG.permutation(["Law", "Fine art", "Maths", "Latin"])[:3] for _ in range(N)])
PEOPLE = NEW[["id", "exam"]]
ROWS = PEOPLE.loc[PEOPLE.index.repeat(3)].assign(Course=SUBJECTS.ravel(), Priority=[1, 2, 3] * N)


def about_programmes(frame):
    _, found = draft(frame, seats=5, has_history=False)
    return [each for each in found.warnings if "programmes" in each]


@pytest.mark.parametrize(
    ("frame", "keys"),
    [
        (
            PEOPLE.assign(**{f"Option {at + 1}": SUBJECTS[:, at] for at in range(3)}),
            'choices = ["Option 1", "Option 2", "Option 3"]',
        ),
        (PEOPLE.assign(programmes=list(map(", ".join, SUBJECTS))), 'choices = "programmes"'),
        (ROWS.reset_index(drop=True), 'id = "id", cohort = "Course", preference = "Priority"'),
    ],
)
def test_a_file_of_choices_is_told_the_keys_that_make_it_a_round(frame, keys, tmp_path):
    (warning,) = about_programmes(frame)
    assert f"set {keys} in [source]" in warning
    source = keys if "preference" in keys else f'id = "id", {keys}'
    college = Workspace(
        tmp_path,
        f'name = "x"\ndatabase = "x.duckdb"\nsource = {{ {source} }}\nselection.seats = 5\n'
        'weights.method = "equal"\nfeatures.exam = { direction = "up", scale = [0, 100] }',
    )
    college.put("applications", frame)
    assert "4 programmes: 20 of 120 applicants placed" in college.cli("preview").out


@pytest.mark.parametrize(
    "frame",
    [
        NEW,
        NEW.assign(meal_preference=RNG.choice(["fish", "none"], N)),
        NEW.assign(programme=SUBJECTS[:, 0], priority=RNG.integers(1, 4, N)),
        ROWS.assign(Priority=1).reset_index(drop=True),
    ],
)
def test_other_files_hear_nothing_of_programmes(frame):
    assert not about_programmes(frame)
