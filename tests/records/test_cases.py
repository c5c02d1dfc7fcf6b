"""The small inputs in ../shared/cases, each from `init` to its right result."""

import shlex

import pytest

from tests.requirements import ROOT, require
from tests.workspace import Workspace

pytestmark = [pytest.mark.slow, pytest.mark.unpublished]

CASES = ROOT.parent / "shared" / "cases"


@pytest.fixture
def case(tmp_path):
    require(CASES.exists(), "../shared/cases is not there")

    def start(name, flags="", *load_flags):
        space = Workspace(tmp_path, policy=None)
        finished = space.cli("init", CASES / name / "history.csv", "--yes", *shlex.split(flags))
        space.said = finished.out + finished.err
        for file in CASES.glob(f"{name}/apps.*") if finished.code == 0 else ():
            space.cli("load", file.with_name("history.csv"), "--into", "history")
            space.said += space.cli("load", file, "--into", "applications", *load_flags).out
            space.run_one()
        return space

    return start


def selected(space):
    return space.decisions().query("is_selected")["applicant_id"].tolist()


@pytest.mark.parametrize(
    ("name", "seats", "lowest"),
    [
        ("none_protected", 10, ("Physical", 10)),
        ("race_codes_quartiles", 12, ("3", 6)),
        ("age_bands_one_group", 10, ("19", 10)),
    ],
)
def test_a_group_that_gets_nothing_is_seen(case, name, seats, lowest):
    space = case(name, f"--seats {seats}")
    groups = space.table("current_group_audit").query("method == 'northstar' and impact_ratio == 0")
    assert list(groups[["category", "n"]].itertuples(False, None)) == [lowest]
    space.add('[gates]\nmin_impact_ratio = 0.8\naction = "hold"')
    assert "is 0.000" in space.run_one().error


@pytest.mark.parametrize(
    ("name", "flags", "chosen", "said"),
    [
        ("minus_label", "--label decision --positive + --feature score:up", {"A3", "A4", "A5"}, ""),
        ("blank_refusal", "--label hired --positive x --negative ''", {"A3", "A4", "A5"}, ""),
        ("sentinel_scale", "--seats 2", {"A3", "A4"}, "a code for missing"),
        ("grade_minus", "--seats 1 --feature mark:down", {"A_1"}, "no number in it"),
        ("xlsx_merged", "--seats 2", {"A0", "A1"}, "merged cells"),
        ("xlsx_hidden_rows", "--seats 2", {"A5", "A_withdrawn"}, "--skip-hidden"),
    ],
)
def test_the_right_people_are_selected(case, name, flags, chosen, said):
    space = case(name, flags)
    assert (set(selected(space)), said in space.said) == (chosen, True)


def test_a_flag_leaves_hidden_rows_out(case):
    assert selected(case("xlsx_hidden_rows", "--seats 2", "--skip-hidden")) == ["A5", "A4"]


def test_two_people_in_one_minute_are_both_ranked(case):
    assert len(case("timestamp_clash", "--seats 3").decisions()) == 10


@pytest.mark.parametrize(
    ("name", "flags", "said"),
    [
        ("blank_refusal", "--label hired --positive x --feature score:up", 'negative = [""]'),
        ("no_header", "", "--no-header"),
        ("blank_and_waitlist", "--label admission --positive Admit", "131 rows with a blank"),
    ],
)
def test_init_stops_with_the_remedy(case, name, flags, said):
    space = case(name, flags)
    assert (said in space.said, space.path.exists()) == (True, False)


@pytest.mark.parametrize(
    ("name", "flags", "features"),
    [
        ("protected_as_feature", "", {"score": "up"}),
        ("no_header", "--columns age,work,sex,race,score,hired", {"score": "up"}),
        ("protected_as_feature_flags", "--label approved", {"income": "up"}),
        ("names_as_levels", "--label decision", {"merit": "up"}),
        ("leak_zero_for_refused", "--label card", {"income": "up"}),
        ("two_header_rows", "", {"SCORE": "up"}),
        ("range_levels_order", "", {"gpa": "up"}),
        ("banded_numbers", "--feature dti:down --feature fico", {"dti": "down", "fico": "up"}),
    ],
)
def test_the_right_features_are_drafted(case, name, flags, features):
    drafted = case(name, flags).policy.features
    assert {name: each.direction for name, each in drafted.items()} == features


def test_a_loans_term_is_no_cohort(case):
    assert case("loan_term_cohort", "--label approved --alpha 0.5").policy.source.cohort is None


def test_approval_denied_is_a_refusal(case):
    policy = case("approval_denied_alias").policy
    assert "Approval denied" in policy.source.negative
    assert policy.aliases == {"decision": {"Approval pending": ""}}
