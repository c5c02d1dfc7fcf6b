"""Corrections and overrides, and what each person is told."""

import csv

import duckdb
import pytest

from tests import plain

pytestmark = pytest.mark.unpublished
BY = (None, "The dean", "Appeal upheld")


@pytest.mark.slow
def test_a_changed_record_is_listed_and_counts_once_it_is_corrected(final):
    before, lucky, unlucky = final.decisions(), final.waiting()[-1], final.having("offered")[0]
    was = final.table("applications").set_index("id")["maths"]
    final.sql(f"UPDATE applications SET maths = 1000, essay = 100 WHERE id = '{lucky}'")
    final.sql(f"UPDATE applications SET maths = 1 WHERE id = '{unlucky}'")
    final.run_one("unchanged")
    assert "2 records changed" in final.warnings()["records_changed"]
    assert final.waiting()[-1] == lucky
    said = f"maths was {was[lucky]} when it was scored, and is 1,000 now."
    assert f"{said} {was[lucky]} counts, until" in final.do("explain", lucky)

    final.tell((lucky, "corrected", *BY), (unlucky, "corrected", *BY))
    assert final.run_one("unchanged").n_offers == 0
    assert final.waiting()[0] == lucky
    assert final.offers().query("needs_review")["status"].to_dict() == {unlucky: "offered"}
    assert final.warnings().keys() & {"records_changed", "offers_to_review"} == {"offers_to_review"}
    assert f"{said} 1,000 counts." in final.do("explain", lucky)
    assert final.decisions().equals(before)

    # It outlasts a late run, pruning and a later change; and that late selection skips nobody.
    final.sql(f"UPDATE applications SET maths = 0 WHERE id = '{lucky}'")
    final.apply(1, "2027-Fall", prefix="L", maths=990, essay=99)
    final.run_one()
    final.do("prune", "--keep-days", 0)
    assert final.waiting()[:2] == [lucky, "L00"]
    final.tell((final.having("offered")[3], "declined"))
    assert final.run_one("unchanged").n_offers == 2
    assert {lucky, "L00"} < set(final.having("offered"))
    final.do("verify")


def test_a_correction_waits_for_a_valid_record(final):
    person = final.waiting()[-1]
    final.sql(f"UPDATE applications SET maths = 9000, essay = 100 WHERE id = '{person}'")
    final.tell((person, "corrected", *BY))
    final.run_one("unchanged")
    assert "waits for a valid record" in final.rejected()[0][1]
    final.sql(f"UPDATE applications SET maths = 900 WHERE id = '{person}'")
    final.run_one("unchanged")
    assert (final.waiting()[0], final.rejected()) == (person, [])


@pytest.fixture
def overruled(final):
    offered, waiting = final.having("offered"), final.waiting()
    final.granted, final.revoked = waiting[-3], offered[0]
    final.do(
        "record", final.granted, "granted", "--by", "The dean", "--reason", f"Like {waiting[0]}"
    )
    final.tell(
        (final.revoked, "revoked", None, "The dean", "Forged papers"), (offered[1], "accepted")
    )
    final.run_one("unchanged")
    return final


def test_overrides_are_audited_apart_from_the_method(overruled):
    people = overruled.offers().join(overruled.table("applications").set_index("id"))
    has_offer = people["status"].isin(["offered", "accepted"])
    counts = plain.passed_over(people[["maths", "essay"]], has_offer)
    audit = overruled.table("current_unfairness_audit").query("basis == 'decision'")
    pairs = audit.set_index("method")["pairs_t"]
    assert pairs[["northstar", "timing", "overrides"]].tolist() == [0, 0, counts.sum()]

    better = plain.more_qualified(people[["maths", "essay"]])[
        :, people.index.get_loc(overruled.granted)
    ]
    listed = overruled.table("current_overrides").query("event == 'granted'")
    assert set(listed["n_pairs"]) == {(better & ~has_offer).sum()}
    assert set(listed["other_id"]) == set(people.index[better & ~has_offer][:20])

    groups = overruled.table("current_group_audit").groupby("method")[["n_selected", "n"]].sum()
    assert groups.loc[["offers", "acceptances", "granted", "revoked"]].to_numpy().tolist() == [
        [11, 40], [1, 11], [1, 40], [1, 40],
    ]  # fmt: skip
    overruled.do("verify")


@pytest.mark.published
def test_every_view_of_a_cohort_knows_its_offers(overruled):
    story = overruled.do("explain", overruled.revoked)
    steps = [
        "has had their place revoked",
        "at rank 1 of 40",
        "Was offered a place",
        "Forged papers",
    ]
    assert sorted(steps, key=story.index) == steps
    assert "accepted" in overruled.do("status")
    overruled.do("export", "--out", file := overruled.folder / "out.csv")
    with file.open(encoding="utf-8-sig") as rows:
        first = next(csv.DictReader(rows))
    assert (first["decision"], first["offer_status"], first["is_override"]) == (
        "selected",
        "revoked",
        "true",
    )
    page = overruled.published.with_suffix(".html").read_text()
    assert "Offers pass over" in page
    assert "10 live offers for 10 seats" in page
    with duckdb.connect(overruled.published, read_only=True) as copy:
        shown = copy.sql("FROM northstar.current_offers ORDER BY rank").df()
        assert len(copy.sql("FROM northstar.current_overrides").df())
    assert shown.equals(overruled.table("current_offers", "rank"))


def test_a_story_keeps_the_rank_that_was_told(final):
    person = final.waiting()[4]
    final.apply(3, "2027-Fall", prefix="L", maths=1000, essay=100)
    final.run_one()
    story = final.do("explain", person)
    assert "rank 18 of 43" in story
    assert "when the cohort was finalized, at rank 15 of 40" in story


def letters(school, *flags):
    school.do("notices", "--out", folder := school.folder / "letters", *flags)
    return {path.stem: " ".join(path.read_text().split()) for path in folder.rglob("*.*")}


def test_a_letter_says_the_outcome_and_its_true_reasons_and_names_nobody_else(overruled):
    overruled.add('[offers]\ncontact = "appeals@example.org"')
    written, second = letters(overruled), overruled.waiting()[1]
    assert len(written) == 40
    change = overruled.table("current_least_changes").set_index("applicant_id").loc[second]
    for said in ("number 2 on the wait list", "furthest behind", f"With {change['feature']} at"):
        assert said in written[second]
    assert "for this reason: Forged papers" in written[overruled.revoked]
    assert "Like [another applicant]" in written[overruled.granted]
    assert "furthest behind" not in written[overruled.granted] + written[overruled.revoked]
    for person, letter in written.items():
        assert "appeals@example.org" in letter
        assert [other for other in written if other in letter] == [person]


def test_ids_are_safe_as_file_names_and_in_html(ranked):
    odd = ["../../x", "a/b", "a_b", "Ab", "aB", "CON", "<i>", "."]
    ranked.apply(len(odd), "2027-Fall", prefix="N", id=odd, maths=[1] * 7 + [9999])
    ranked.run_one()
    assert "final cohorts" in ranked.cli("notices", "--out", ranked.folder / "letters").err
    ranked.do("finalize", "2027-Fall")
    (template := ranked.folder / "own.html.j2").write_text("<p>{{ applicant_id }} {{ status }}")
    written = letters(ranked, "--template", template)
    assert len({name.lower() for name in written}) == 48
    assert {"<p>&lt;i&gt; waiting", "<p>. undecided"} < set(written.values())
    assert {path.parent.name for path in ranked.folder.parent.rglob("*~*.html")} == {"2027-Fall"}


@pytest.mark.parametrize("text", ["{{ salary }}", "{% if %}", "{{ ''.__class__.__mro__ }}"])
def test_a_faulty_template_writes_nothing(final, text):
    (template := final.folder / "own.txt").write_text(text)
    finished = final.cli("notices", "--out", final.folder / "letters", "--template", template)
    assert (finished.code, "own.txt" in finished.err) == (1, True)
    assert not (final.folder / "letters").exists()


@pytest.mark.slow
def test_a_correction_stores_no_second_copy_though_someone_is_in_quarantine(ranked):
    ranked.apply(2, "2027-Fall", prefix="Q", maths=5000)
    ranked.run_one()
    ranked.do("finalize", "2027-Fall")
    last = ranked.waiting()[-1]
    ranked.sql(f"UPDATE applications SET maths = 1000, essay = 100 WHERE id = '{last}'")
    ranked.tell((last, "corrected", None, "Records", "Mistyped"))
    assert ranked.run_one("unchanged").n_events == 1
    assert ranked.waiting()[0] == last
    assert "have changed" not in ranked.do("status")
    ranked.run_one("unchanged")
    assert "have changed" not in ranked.do("status")

    ranked.sql("UPDATE applications SET maths = NULL WHERE id = 'Q00'")
    assert ("Q00", "maths", "is missing") in ranked.quarantine(ranked.run_one())
    ranked.sql("UPDATE applications SET maths = 5 WHERE id = 'Q00'")
    assert ranked.run_one().n_late == 1
