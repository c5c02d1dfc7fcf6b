"""A guess needs support from a column's values, and not only from its name."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from northstar import Project
from northstar.errors import DataError
from northstar.policy.file import load_policy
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


DRAWS = np.random.default_rng(8)
MARKS = DRAWS.integers(40, 100, 60)
SHUFFLED = DRAWS.permutation(60)


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize(
    "values",
    [
        DRAWS.integers(10**11, 10**12, 60),
        20270000 + 13 * SHUFFLED,
        DRAWS.integers(10**5, 10**6, 60),
        np.cumsum(DRAWS.integers(1, 9, 60)),
    ],
    ids=["long", "alike at the start", "of one length", "rising"],
)
def test_numbers_that_were_handed_out_are_the_id_in_any_language(values):
    policy, _ = draft(pd.DataFrame({"hakijanumero": values, "exam": MARKS}), has_history=False)
    assert (policy.source.id, list(policy.features)) == ("hakijanumero", ["exam"])


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize("has_history", [False, True])
@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("aktenzeichen", lambda place: 7100000 + 3 * place),
        ("student_number", lambda place: 7 * place),
        ("assessor", lambda place: place // 40),
    ],
)
def test_a_second_id_is_no_feature_even_if_it_goes_with_the_decisions(name, make, has_history):
    place = (IS_HIRED + np.random.default_rng(1).normal(size=N)).argsort().argsort()
    policy, found = draft(PAST.assign(**{name: make(place)}), has_history=has_history)
    assert (policy.source.id, list(policy.features)) == ("id", ["score", "debt", "degree"])
    assert any(f'"{name}": its numbers look like ids' in each for each in found.warnings)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("penghasilan", DRAWS.integers(10_000, 99_999, 60) * 1000),
        ("einkommen", DRAWS.integers(8_000, 150_000, 60)),
        ("income", DRAWS.integers(10**7, 10**8, 60)),
        ("peringkat", SHUFFLED + 1),
        ("rank", np.arange(60, 0, -1)),
        ("judge_2", MARKS // 10),
        ("project", MARKS[::-1]),
    ],
)
def test_amounts_ranks_and_marks_are_no_ids(name, values):
    policy, _ = draft(pd.DataFrame({name: values, "exam": MARKS}), has_history=False)
    assert (policy.source.id, list(policy.features)) == ("row_id", [name, "exam"])


ENTRANTS, READERS = np.repeat(np.arange(20), 3), np.resize(["Moss", "Kent", "Abel"], 60)


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize(
    ("name", "values", "reader"),
    [
        ("Candidate No", ENTRANTS + 1, "read by"),
        ("id", ENTRANTS // 10, "read by"),
        ("E-mail", [f"{'abcdefghijklmnopqrst'[n]}@example.org" for n in ENTRANTS], "read by"),
        ("Bewerbung", [f"B-{n}" for n in ENTRANTS], "Gutachter"),
        ("Bewerbung", 880100 + ENTRANTS, "Gutachter"),
        ("singer", [f"Jo {'abcdefghijklmnopqrst'[n]}" for n in ENTRANTS], "juror"),
        ("submission", 3 * ENTRANTS, "reviewer"),
    ],
)
def test_ids_that_repeat_stay_the_id_and_init_says_so(name, values, reader, tmp_path):
    reviews = pd.DataFrame({name: values, reader: READERS, "mark": MARKS})
    project = Project.init(reviews, policy=tmp_path / "p.toml", no_history=True, seats=2)
    assert "--number-rows" not in str(project.drafted)
    assert any(f'"{name}" repeat, as in a file of rev' in w for w in project.drafted.warnings)
    policy = load_policy(project.path)
    assert (policy.source.id, list(policy.features)) == (name, ["mark"])


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize(
    ("others", "choices", "effect"),
    [
        ({}, {"id": "applicant"}, "are quarantined"),
        ({"updated_at": "2027-01-05"}, {}, 'the latest "updated_at" counts'),
        ({"review_id": np.arange(60)}, {}, "one person could take several places"),
        ({}, {"id": ""}, "one person could take several places"),
    ],
)
def test_init_says_what_becomes_of_several_rows_for_one_applicant(others, choices, effect):
    reviews = pd.DataFrame({"applicant": ENTRANTS, "mark": MARKS, **others})
    _, found = draft(reviews, has_history=False, **choices)
    assert any("rows of 20 ids differ" in each and effect in each for each in found.warnings)


@pytest.mark.parametrize(
    "columns",
    [
        {"id": ENTRANTS, "term": np.resize(["2026", "2027", "2028"], 60), "mark": MARKS},
        {"id": ENTRANTS, "mark": MARKS[ENTRANTS]},
        {"branch": np.resize(["B1", "B2", "B3"], 60), "mark": MARKS},
        {"student": np.resize([0, 1], 60), "mark": MARKS},
    ],
    ids=["one row in each cohort", "exact repeats", "a category", "a yes or a no"],
)
def test_other_repeats_are_not_taken_for_reviews(columns):
    _, found = draft(pd.DataFrame(columns), has_history=False)
    assert found.has_id == ("id" in columns)
    assert not [each for each in found.warnings if "repeat" in each]
