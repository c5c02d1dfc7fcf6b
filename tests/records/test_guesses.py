"""A guess needs support from a column's values, and not only from its name."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from northstar.errors import DataError
from northstar.records.drafting.columns import read_columns
from northstar.records.drafting.draft import Choices, draft_policy
from northstar.records.drafting.flags import exclusive_flags
from northstar.records.drafting.labels import label_candidates
from northstar.records.drafting.levels import own_order
from northstar.records.drafting.protected import guess_protected
from northstar.records.drafting.roles import guess_cohort, guess_id
from tests.records.test_drafts import IS_HIRED, PAST, draft

N = len(PAST)
GROUP = np.random.default_rng(5).choice(4, N, p=[0.2, 0.2, 0.15, 0.45])
PANEL = np.where(IS_HIRED & (np.arange(N) % 3 > 0), "Kent", np.resize(["Moss", "Kent", "Abel"], N))


def read(**columns):
    return read_columns(pa.Table.from_pandas(pd.DataFrame(columns)))


@pytest.mark.parametrize(
    ("name", "values", "is_cohort"),
    [
        ("term", [36, 60], False),
        ("term", ["36 months", "60 months"], False),
        ("term", ["short", "long"], False),
        ("semester", [1, 2, 3], False),
        ("intake", [1800.5, 2200.0], False),
        ("position", [1, 2, 3], False),
        ("program", [f"P{n}" for n in range(60)], False),
        ("term", ["Fall", "Spring"], True),
        ("term", [202410, 202420], True),
        ("semester", ["WS24", "2025/26"], True),
        ("cohort", [2019, 2024], True),
        ("round", [3, 4, 5], True),
        ("vacancy", ["Nurse", "Porter"], True),
    ],
)
def test_a_cohort_is_a_period_a_round_or_a_programme(name, values, is_cohort):
    assert guess_cohort(read(**{name: np.resize(values, 120)})) == (name if is_cohort else None)


@pytest.mark.parametrize(
    ("name", "values", "is_id"),
    [
        ("number_of_shares", np.arange(100) ** 2, False),
        ("ref_score", np.linspace(0, 1, 100), False),
        ("person", [f"Jo {a}{b}" for a in "abcdefghij" for b in "abcdefghi"] + ["Jo aa"], False),
        ("ref", np.arange(100) ** 2, True),
        ("person", [f"P{n}" for n in range(99)] + ["P1"], True),
    ],
)
def test_an_id_is_no_amount_and_no_shared_name(name, values, is_id):
    assert guess_id(read(**{name: values})) == (name if is_id else None)


def test_a_measure_is_not_protected_for_a_word_in_its_name():
    found = read(white_cells=np.linspace(4, 11, N), foreign_language=np.arange(N) % 90, race=GROUP)
    assert guess_protected(found) == ["race"]


def test_of_two_names_the_label_is_the_one_that_holds_a_verdict():
    assert label_candidates(read(hire_type=["inside", "outside"], hired=["no", "yes"])) == ["hired"]


@pytest.mark.parametrize(
    "spelt", [(1, 0), ("Yes", "No"), ("ja", "nein"), (True, False), ("x", None)]
)
def test_flags_that_exclude_a_protected_one_are_protected(spelt):
    flags = {name: np.where(at == GROUP, *spelt) for at, name in enumerate(["g1", "asian", "g2"])}
    found = read(**flags, licence=np.arange(N) % 2, prize=(GROUP == 3) & (np.arange(N) < 5))
    assert guess_protected(found) == ["g1", "asian", "g2"]


def test_such_flags_are_no_features_when_only_one_is_named_as_protected():
    frame = PAST.assign(asian=GROUP == 0, g1=(GROUP > 0) & IS_HIRED.shift(fill_value=False))
    policy, found = draft(frame, protected=["asian"])
    assert list(policy.protected) == ["asian"]
    assert any('"g1": it excludes "asian"' in warning for warning in found.warnings)


def test_independent_flags_make_no_set_however_rare():
    rng = np.random.default_rng(1)
    for _ in range(10):
        found = read(**{f"f{n}": rng.random(300) < rng.uniform(0.005, 0.2) for n in range(12)})
        assert not exclusive_flags(found.values(), ["f0"])


def test_flags_that_are_blank_for_each_other_make_no_set():
    answers, is_early = np.arange(N) % 2.0, np.arange(N) < N / 2
    found = read(a=np.where(is_early, answers, np.nan), b=np.where(is_early, np.nan, answers))
    assert not exclusive_flags(found.values(), [])


def test_names_spelt_as_flags_get_no_direction():
    policy, _ = draft(PAST.assign(**{name: name == PANEL for name in ("Kent", "Moss")}))
    assert list(policy.features) == ["score", "debt", "degree"]


@pytest.mark.parametrize(
    "levels",
    [
        ["None", "Low", "medium", "very_high"],
        ["poor", "fair", "very good"],
        ["Not certified", "Certified"],
        ["C", "B-", "B", "A+"],
        ["Level 2", "Level 10"],
        ["<5", "5-9", "10+"],
    ],
)
def test_some_words_have_an_order_of_their_own(levels):
    assert own_order(sorted(levels)).levels == own_order(levels[::-1]).levels == levels


@pytest.mark.parametrize(
    "levels",
    [
        ["Judge 1", "Judge 2"],
        ["A11", "A12"],
        ["A", "B"],
        ["low", "high", "other"],
        ["<5", "5-9", "abroad"],
    ],
)
def test_names_and_strays_have_none(levels):
    assert own_order(levels) is None


def test_a_merit_is_not_turned_round_by_the_history():
    frame = PAST.assign(essay=np.where(PANEL == "Kent", "poor", "good"))
    assert "essay" not in draft(frame)[0].features
    assert draft(frame, features=["essay"])[0].features["essay"].levels == ["poor", "good"]


def test_named_text_counts_only_once_it_has_an_order():
    frame = PAST.assign(**{"a:b": PANEL})
    policy, found = draft(frame, features=["a:b", "debt"])
    assert list(policy.features) == ["debt"]
    assert '"a:b" does not count yet' in found.warnings[0]
    assert '# levels = ["Abel", "Kent", "Moss"]' in found.text

    policy, _ = draft(frame, features=["a:b:moss, Kent,new:one,Abel"])
    assert policy.features["a:b"].levels == ["moss", "Kent", "new:one", "Abel"]


def test_with_only_such_text_named_the_features_are_guessed():
    policy, found = draft(PAST.assign(panel=PANEL), features=["panel"])
    assert list(policy.features) == ["score", "debt", "degree"]
    assert any("the features are guesses" in warning for warning in found.warnings)
    with pytest.raises(DataError, match="panel:WORST"):
        draft(PAST[["id", "gender", "hired"]].assign(panel=PANEL))


def test_a_terminal_is_asked_for_the_order():
    def ask(question, guess):
        return "Moss,Abel,Kent" if "worst to best" in question else guess

    table = pa.Table.from_pandas(PAST.assign(panel=PANEL))
    text = draft_policy(table, Choices("x", "x.duckdb", features=["panel"]), ask).text
    assert '\nlevels = ["Moss", "Abel", "Kent"]' in text
