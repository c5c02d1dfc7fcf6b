from itertools import product

import numpy as np
import pandas as pd
import pytest

from northstar import audit_decisions, tables
from northstar.dominance import pairs
from northstar.errors import DataError
from tests import plain
from tests.workspace import applicants, northstar

FEATURES = {"score": "up", "debt": "down", "degree": ["bachelor", "master", "phd"]}


def people(n=120, seed=3):
    frame, rng = applicants(n, seed=seed, prefix="Zq"), np.random.default_rng(seed)
    return frame.assign(
        risk=((100 - frame["score"]) / 10 + rng.normal(size=n)).round(),
        repaid=np.where(rng.random(n) < frame["score"] / 100, "yes", "no"),
        year=rng.choice([2025, 2026], n),
    )


def oriented(frame):
    return np.column_stack(
        [frame["score"], -frame["debt"], frame["degree"].map(FEATURES["degree"].index)]
    )


def audit(tmp_path, frame, *flags):
    frame.to_csv(tmp_path / "in.csv", index=False)
    return northstar("audit", tmp_path / "in.csv", "--out", tmp_path / "out", *flags)


@pytest.mark.parametrize("seed", range(4))
def test_scores_with_ties_are_audited_within_cohorts_and_each_example_is_the_weakest(seed):
    frame = people(seed=seed)
    found = audit_decisions(
        frame, score="risk:down", alpha=0.4, protected="gender", features=FEATURES, cohort="year"
    )
    assert len(found.passed_over)
    for year, own in frame.groupby("year"):
        is_selected = (own["risk"].rank(method="min") <= np.ceil(0.4 * len(own))).to_numpy()
        counts = {"ranking": -own["risk"], "decision": is_selected}
        for row in found.unfairness_audit.query(f"cohort == '{year}'").itertuples():
            assert row.pairs_t == plain.passed_over(oriented(own), counts[row.basis]).sum()
        unfair = plain.more_qualified(oriented(own)) & ~is_selected[:, None] & is_selected
        overall, ids = pd.DataFrame(oriented(own)).rank().sum(axis=1), own["id"].tolist()
        for row in found.passed_over.query(f"cohort == '{year}'").itertuples():
            i, j = ids.index(row.applicant_id), ids.index(row.other_id)
            assert unfair[i, j] and row.n_pairs == unfair[i].sum()
            assert overall[j] <= overall[unfair[i]].min() + 1.5  # places are rounded
            assert row.better_on == ", ".join(
                np.compress(oriented(own)[i] > oriented(own)[j], list(FEATURES))
            )
            assert frame["id"][row.source_row - 1] == row.applicant_id


@pytest.mark.parametrize("seed", range(6))
def test_the_range_is_what_the_unknowns_could_make_of_a_ratio(seed):
    rng = np.random.default_rng(seed)
    group, hired = rng.choice(list("abc"), 30), rng.random(30) < 0.6
    frame = pd.DataFrame({"group": [*[None] * 5, *group[5:]], "hired": hired})
    found = audit_decisions(frame, decision=("hired", True), protected="group").group_audit[:3]
    ratios = []
    for guess in product("abc", repeat=5):
        rates = np.array([hired[np.r_[guess, group[5:]] == name].mean() for name in "abc"])
        ratios.append(rates / rates.max())
    assert found["ratio_min"].to_numpy() == pytest.approx(np.min(ratios, axis=0))
    assert found["ratio_max"].to_numpy() - np.max(ratios, axis=0) == pytest.approx(0.04, abs=0.0401)


def test_unknowns_who_could_hide_a_gap_are_no_all_clear():
    frame = pd.DataFrame({"sex": ["f", "m"] * 45 + [None] * 10, "hired": [1, 1, 0, 0] * 25})
    frame.loc[:5:4, "hired"] = 0
    findings = audit_decisions(frame, decision="hired=1", protected="sex").findings
    assert "could hide that" in findings[0]


@pytest.mark.parametrize("of_the_refused", [None, "no", "yes"])
def test_outcomes_of_the_selected_alone_give_no_error_rates(of_the_refused):
    frame = people()
    frame.loc[frame["hired"] == "no", "repaid"] = of_the_refused
    found = audit_decisions(frame, decision="hired=yes", protected="gender", outcome="repaid=yes")
    assert found.outcome_audit[["false_refusal_rate", "false_selection_rate"]].isna().all(axis=None)
    assert (
        found.outcome_audit["success_rate"][0]
        == (frame.query("hired == 'yes'")["repaid"] == "yes").mean()
    )
    assert "Nobody knows how the refused would have done" in found.warnings[-1]
    assert found.findings[-1].startswith("Its errors could not be checked")


def test_a_large_cohorts_coverage_comes_from_a_sample_that_ignores_row_order(monkeypatch):
    rng = np.random.default_rng(0)
    features, year = rng.integers(0, 4, (3000, 3)), rng.integers(0, 3, 3000)
    is_pair = year[:, None] == year
    exact = (plain.more_qualified(features) & is_pair).sum()
    whole = pairs.Qualifications(features, None, year).comparable
    assert whole == pairs.Comparable(exact / ((is_pair.sum() - 3000) / 2), exact)
    monkeypatch.setattr(pairs, "_MOST_COUNTED", 1000)
    monkeypatch.setattr(pairs, "_SAMPLE", 1000)
    sampled = pairs.Qualifications(features, None, year).comparable
    assert sampled == pairs.Qualifications(features[::-1], None, year[::-1]).comparable
    assert (sampled.share, sampled.n_pairs) == (pytest.approx(whole.share, abs=0.02), None)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--score rsik", 'has no column "rsik". Did you mean "risk"?'),
        ("--score degree", '"degree" holds text, and numbers are needed'),
        ("--score risk --cutoff 99", "Nobody is selected if that means that risk is 99 or higher"),
        ("--score risk:down --cutoff 99", "Everyone is selected"),
        ("--decision hired=yes,no", "With one class of decisions"),
        ("--decision hired=Y", 'So nobody was selected. Its values are "'),
        ("--decision hired", "as in hired=yes"),
        ("--decision hired=yes --outcome repaid=1", 'No row has "repaid" = "1". Its values'),
        ("--score risk --feature score", "score:up, score:down"),
        ("--score risk --feature degree:up", "give its levels"),
        ("--score risk --feature degree:master,phd", 'also holds "bachelor"'),
        ("--score risk --feature Gender:up", "only one role"),
        ("--score risk --cohort gender", "only one role"),
        ("--score risk --protected degree:1,2", "cannot be cut into bands"),
    ],
)
def test_bad_input_gets_its_cause_and_no_report(tmp_path, flags, message):
    finished = audit(tmp_path, people(), "--protected", "gender", *flags.split())
    assert (finished.code, (tmp_path / "out").exists()) == (1, False)
    assert message in finished.err


def test_one_group_and_one_outcome_are_not_checked_and_never_passed(tmp_path):
    frame = people().assign(gender="female", repaid="yes")
    shown = audit(
        tmp_path, frame, "--score", "risk", "--protected", "gender", "--outcome", "repaid=yes"
    ).out
    assert "No groups could be compared" in shown and "fewer than two known groups" in shown
    assert "Every known outcome is favourable" in shown and "could not be checked" in shown


def test_the_files_name_nobody_hold_no_formula_and_replace_only_their_like(tmp_path, page):
    frame, out = people(), tmp_path / "out"
    frame = frame.assign(
        id="=" + frame["id"], gender=frame["gender"].replace("male", "@<img src=x>")
    )
    flags = ["--decision", "hired=yes", "--protected", "gender", "--protected", "age:30,50"]
    assert (
        audit(tmp_path, frame, *flags, "--feature", "score:up", "--outcome", "repaid=yes").code == 0
    )
    for path in out.glob("*.csv"):
        rows = pd.read_csv(path, dtype=str)
        assert list(rows) == [name for name, _, _ in tables.TABLES[path.stem].columns]
        assert not rows.stack().str.match(r"[=@+]|-(?![\d.e-]+$)").any()  # a gap can be negative
    listed = (out / "passed_over.csv").read_text(encoding="utf-8")
    assert "'=Zq" in listed and "female" not in listed and "img" not in listed

    page.set_viewport_size({"width": 360, "height": 740})
    page.goto((out / "audit.html").as_uri())
    assert "Zq" not in page.content() and "@<img src=x>" in page.inner_text("body")
    assert "30 to under 50" in page.inner_text("body") and page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    assert audit(tmp_path, frame, *flags).code == 0
    assert sorted(path.name for path in out.iterdir()) == [
        "audit.html",
        "findings.csv",
        "group_audit.csv",
    ]
    (out / "passed_over.csv").write_text("mine")
    assert "is no audit's" in audit(tmp_path, frame, *flags).err


def test_blanks_are_left_out_and_counted():
    frame = people().astype({"risk": object})
    frame.loc[:4, "risk"], frame.loc[5, "risk"], frame.loc[6:7, "debt"] = None, "pending", np.nan
    found = audit_decisions(frame, score="risk:down", protected="gender", features=FEATURES)
    assert found.group_audit[["n", "n_quarantined"]].sum().tolist() == [114, 6]
    assert set(found.unfairness_audit["n"]) == {112}
    assert (
        sum(
            any(words in each for each in found.warnings) for words in ("1 row", "6 rows", "2 rows")
        )
        == 3
    )
    with pytest.raises(DataError, match="nothing to audit"):
        audit_decisions(frame[:5], score="risk", protected="gender")


def said(frame, **question):
    found = audit_decisions(frame, **{"decision": "hired=yes", "protected": "gender"} | question)
    return " ".join(found.findings), " ".join(found.warnings)


def by_score(n=200):
    frame = people(n).assign(gender=["female", "male"] * (n // 2))
    return frame.assign(hired=np.where(frame["score"] > 50, "yes", "no"))


@pytest.mark.parametrize("blank_for", ["yes", "no"])
def test_no_all_clear_where_no_refusal_can_be_held_against_a_selection(blank_for):
    frame = by_score()
    assert "Nobody was refused in favour" in said(frame, features="score:up")[0]
    one_sided = frame.assign(score=frame["score"].mask(frame["hired"] == blank_for))
    findings, _ = said(one_sided, features="score:up")
    assert "could not be checked" in findings and "refused in favour" not in findings
    findings, _ = said(
        frame.assign(score=frame["score"].mask(frame.index < 9)), features="score:up"
    )
    assert "As far as that could be checked" in findings and "9 of 200 lack a result" in findings


@pytest.mark.parametrize("few", [lambda f: f[:12], lambda f: f.assign(hired=f["hired"][:70])])
def test_few_decisions_get_no_plain_all_clear(few):
    scores = np.repeat(np.arange(100) * 37 % 100, 2)  # alike for women and men
    frame = by_score().assign(score=scores, hired=np.where(scores > 50, "yes", "no"))
    assert "only a ratio of 0.6" in said(frame)[0]
    findings, _ = said(few(frame), features="score:up")
    assert "As far as that could be checked" in findings and "only a ratio of 0.6" not in findings
    assert "That is no all-clear" in findings


def test_split_pairs_equal_a_plain_count():
    frame = people()
    found = audit_decisions(frame, decision="repaid=yes", protected="gender", features=FEATURES)
    is_selected = (frame["repaid"] == "yes").to_numpy()
    split = plain.more_qualified(oriented(frame)) & (is_selected[:, None] != is_selected)
    assert set(found.unfairness_audit["pairs_split"]) == {split.sum()}


def test_a_cohort_with_one_class_gets_no_all_clear():
    frame = by_score()
    findings, warnings = said(
        frame.assign(round=frame["hired"]), features="score:up", cohort="round"
    )
    assert "no: Nobody was selected" in findings and "yes: Everyone was selected" in findings
    assert "four fifths" not in findings and "It selects everyone" in warnings


def test_undecided_rows_that_could_hide_a_gap_are_pointed_out():
    women, men = ["yes"] * 30 + ["no"] * 30 + [None] * 40, ["yes", "no"] * 50
    frame = pd.DataFrame({"gender": ["female"] * 100 + ["male"] * 100, "hired": women + men})
    findings = said(frame)[0]
    assert findings.startswith("gender, “female”: ") and "could be as low as 0.60" in findings
    assert "could be as low as" not in said(frame.dropna())[0]


@pytest.mark.parametrize(
    ("change", "question", "warning"),
    [
        ({"id": lambda f: f["id"].mask(f.index < 4, "same")}, {"id": "id"}, "In 3 rows, the id"),
        ({"later": ["paid", "open", "lost", "paid"] * 50}, {"outcome": "later=paid"}, "2 values"),
        ({}, {"decision": "hired=yes,acepted"}, 'No row has "hired" = "acepted"'),
        ({}, {"negative": ["no", "withdrawn"]}, 'No row has "hired" = "withdrawn"'),
        (
            {"debt": lambda f: f["debt"] * (f["hired"] == "yes")},
            {"features": "debt:up"},
            "one value",
        ),
        ({"later": lambda f: f["hired"]}, {"outcome": "later=yes"}, "taken as filled in"),
        ({"gender": ["W", "woman", "man", "man"] * 50}, {}, "merge them in the file"),
    ],
)
def test_doubtful_input_is_warned_of(change, question, warning):
    assert warning in said(by_score().assign(**change), **question)[1]
    assert warning not in said(by_score())[1]


def test_a_protected_column_that_would_name_people_is_refused():
    with pytest.raises(DataError, match="a few people"):
        said(by_score(), protected="id")


def test_a_direction_may_be_in_capitals():
    lower, upper = (said(people(), decision=None, score=f"risk:{w}") for w in ("down", "DOWN"))
    assert lower == upper


@pytest.mark.parametrize("slips", [[], [560], [-700], [6100, 7200]])
def test_a_slip_that_could_make_someone_look_passed_over_is_named(slips):
    frame = people()
    frame.loc[: len(slips) - 1, "score"] = np.array(slips, dtype=float)
    found = audit_decisions(frame, decision="repaid=yes", protected="gender", features=FEATURES)
    said = [each.message for each in found.notices if each.code == "far_outside_scale"]
    assert [each.split()[2] for each in said] == [f"{each}," for each in slips]


def test_the_values_that_count_as_refusals_are_listed(tmp_path):
    frame = people().assign(end=["hired", "rejected", "Pending", "hierd"] * 30)
    said = audit(tmp_path, frame, "--decision", "end=hired", "--protected", "gender").out
    assert 'refusals: "rejected", "Pending", "hierd".' in " ".join(said.split())


def test_a_misspelt_decision_or_group_is_pointed_out():
    frame = people().assign(end=["hired", "fired", "refused"] * 40, sex=["female", "male"] * 60)
    frame.loc[0, ["end", "sex"]] = "hierd", "femal"
    frame.loc[1, "sex"] = "Male."
    found = audit_decisions(frame, decision="end=hired", protected="sex")
    said = [each.message.split('"') for each in found.notices if each.code == "other_spelling"]
    assert [(each[3], each[5]) for each in said] == [("femal", "female"), ("hierd", "hired")]
