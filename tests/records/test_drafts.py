"""A draft does no harm, even if nobody reads it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from northstar.errors import DataError
from northstar.files.kinds import Wanted
from northstar.files.reader import Options, read_file
from northstar.policy.file import parse_policy
from northstar.records.drafting.draft import Choices, draft_policy
from northstar.records.drafting.labels import guess_meaning
from tests.requirements import shared
from tests.workspace import applicants

PAST = applicants(400, seed=1)
IS_HIRED, IS_MAN, RNG = PAST["hired"] == "yes", PAST["gender"] == "male", np.random.default_rng(0)


def draft(frame, **choices):
    table = frame if isinstance(frame, pa.Table) else pa.Table.from_pandas(frame)
    found = draft_policy(table, Choices("x", "x.duckdb", **choices))
    return parse_policy(found.text, Path("northstar.toml")), found


@pytest.mark.parametrize(
    ("values", "why"),
    [
        (np.where(IS_MAN, "Mr", "Ms"), "protected"),
        (np.where(IS_MAN ^ (RNG.random(400) < 0.01), "blue", "pink"), 'copy of "gender"'),
        (2027 - PAST["age"] + RNG.integers(0, 2, 400), 'copy of "age"'),
        (
            np.where(IS_HIRED & (RNG.random(400) < 0.6), RNG.random(400), np.nan),
            "after the decision",
        ),
        (
            np.where(IS_HIRED | (RNG.random(400) < 0.5), 10, RNG.integers(1, 6, 400)),
            "after the decision",
        ),
    ],
)
def test_a_harmful_column_is_left_out_whatever_its_name(values, why):
    policy, found = draft(PAST.assign(x7=values))
    assert list(policy.features) == ["score", "debt", "degree"]
    assert any('"x7"' in warning and why in warning for warning in found.warnings)


@pytest.mark.parametrize(
    "groups", [["Hindu", "Muslim", "None"], ["divorced", "Married", "widowed"], ["Asian", "White"]]
)
def test_an_attribute_is_found_by_its_values(groups):
    assert "q12" in draft(PAST.assign(q12=RNG.choice(groups, 400)))[0].protected


NOISE = np.random.default_rng(11).normal(size=400)
ALL_BUT = "all but decides the label"


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize(
    "values",
    [(4 * IS_HIRED + NOISE * 1.2).round(1), np.where(IS_HIRED ^ (NOISE > 1.6), "high", "low")],
    ids=["a number", "levels"],
)
def test_a_column_that_all_but_decides_the_label_is_left_out_unless_it_is_named(values):
    policy, found = draft(PAST.assign(x7=values))
    assert list(policy.features) == ["score", "debt", "degree"]
    assert any('Left out "x7"' in warning and ALL_BUT in warning for warning in found.warnings)
    policy, found = draft(PAST.assign(x7=values), features=["x7", "debt"])
    assert list(policy.features) == ["x7", "debt"]
    assert any('"x7" is a feature' in warning and ALL_BUT in warning for warning in found.warnings)


@pytest.mark.fault(release="4b65684")
def test_so_is_one_that_decides_it_in_each_cohort():
    year = np.resize([2024, 2025, 2026], 400)
    policy, found = draft(PAST.assign(cohort=year, x7=2 * (year - 2020) + IS_HIRED + NOISE / 9))
    assert list(policy.features) == ["score", "debt", "degree"]
    assert any('"x7"' in warning and ALL_BUT in warning for warning in found.warnings)


@pytest.mark.fault(release="4b65684")
def test_where_nothing_else_counts_it_is_kept_with_a_warning():
    policy, found = draft(PAST[["id", "hired"]].assign(exam=(4 * IS_HIRED + NOISE * 1.2).round(1)))
    assert list(policy.features) == ["exam"]
    assert any(ALL_BUT in warning for warning in found.warnings)


def test_no_attribute_is_dropped_for_one_of_another_kind():
    policy, _ = draft(PAST.assign(role=np.where(IS_MAN, "Husband", "Wife")))
    assert list(policy.protected) == ["gender", "age", "role"]


def test_few_features_are_drafted_and_the_rest_are_comments():
    more = {f"test{n}": IS_HIRED + RNG.normal(size=400) for n in range(15)}
    policy, found = draft(PAST.assign(**more, noise=RNG.random(400)))
    assert len(policy.features) == 8
    assert "# [features.noise]" in found.text
    assert found.text.count("others have a clearer link") >= 8


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2026-01-01", periods=400, freq="min").strftime("%d %b %H:%M"),
        pd.date_range("2020-01-01", periods=400).strftime("%m/%d/%Y"),
    ],
)
def test_a_time_is_never_the_id(times):
    assert draft(PAST.assign(id=times).rename(columns={"id": "entry"}))[0].source.id == "row_id"


@pytest.mark.parametrize(
    ("value", "meaning"),
    [
        ("Accepted with conditions", "selected"),
        ("accept", "selected"),
        ("Acceptance refused", "refused"),
        ("Not accepted", "refused"),
        ("Unaccepted", "refused"),
        ("Acceptance awaited", "undecided"),
        ("Accepted, then withdrew", "undecided"),
        ("Accepted elsewhere", None),
    ],
)
def test_a_label_that_begins_like_a_selection_need_not_be_one(value, meaning):
    assert guess_meaning(value, "Accepted") == meaning


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (PAST.rename(columns={"hired": "newsletter"}), "Cannot tell.*--label"),
        (PAST.assign(promoted=IS_MAN), 'It could be "hired" or "promoted"'),
        (PAST.assign(hired=PAST["hired"].where(IS_HIRED)), '--negative ""'),
    ],
)
def test_it_stops_where_it_cannot_tell_the_label(frame, message):
    with pytest.raises(DataError, match=message):
        draft(frame)


def test_flags_say_what_each_label_means():
    labels = np.where(IS_HIRED, RNG.choice(["a", "b"], 400), RNG.choice(["c", "d", None], 400))
    policy, _ = draft(PAST.assign(hired=labels), positive=["a", "b"], negative=["c", ""])
    assert (policy.source.positive, policy.source.negative) == ("a", ["c", ""])
    assert policy.aliases == {"hired": {"b": "a", "d": "n/a"}}


def test_codes_words_and_bands_are_drafted_as_they_are_meant():
    frame = PAST.assign(
        debt=PAST["debt"].mask(PAST.index < 3, -999),
        degree=PAST["degree"].replace("bachelor", "None"),
        gender=PAST["gender"].mask(PAST.index < 9, "Prefer not to say"),
        age=PAST["age"].clip(30, 55),
        ethnicity=RNG.integers(101, 120, 400),
        score=np.select([PAST["score"] < 55, PAST["score"] < 70], ["no test", "5-9"], "10-14"),
    )
    policy, found = draft(frame)
    assert policy.aliases == {"gender": {"Prefer not to say": ""}, "debt": {"-999": ""}}
    assert policy.features["degree"].levels == ["None", "master", "phd"]
    assert '# levels = ["5-9", "10-14", "no test"]' in found.text
    assert (policy.protected["age"].bands, policy.protected["ethnicity"].kind) == (
        [40],
        "categorical",
    )


def test_the_hmda_register_gets_no_protected_column_or_leak_as_a_feature():
    table = read_file(shared("hmda_2024.csv"), Options(), Wanted()).table
    policy, _ = draft(table, label="action_taken", positive=["1"])
    assert {"income", "debt_to_income_ratio"} <= policy.features.keys()
    harmful = "race|sex|ethnic|age|tract|rate|denial|purchaser|hoepa|costs|charges|points|credits"
    assert not [name for name in policy.features if re.search(harmful, name)]
    assert len(policy.protected) == 4
