"""What is frozen is what people were told."""

import pandas as pd
import pytest

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="d76e7de"), pytest.mark.unpublished]


def export(school):
    shown = school.do("export", "--out", file := school.folder / "out.csv")
    return shown, pd.read_csv(file, dtype=str, encoding="utf-8-sig")


def test_finalize_does_not_guess_between_an_export_and_a_later_run(ranked):
    shown, sheet = export(ranked)
    told = set(sheet.query("decision == 'selected'")["applicant_id"])
    ranked.apply(3, "2027-Fall", prefix="N", maths=1000, essay=100)
    later = ranked.run_one()
    refusal = ranked.cli("finalize", "2027-Fall")
    assert refusal.code == 1
    assert "3 from selected to refused" in refusal.err

    (exported,) = set(sheet["run_id"])
    assert f"--run {exported[:8]}" in shown
    ranked.do("prune", "--keep-days", 0)
    assert later.run_id[:8] in ranked.do("finalize", "2027-fall", "--run", exported[:8])
    assert ranked.selected() == told
    assert ranked.run_one().n_late == 3
    assert ranked.selected() == told | {"N00", "N01", "N02"}
    ranked.do("verify")


def test_finalize_needs_no_run_if_the_export_still_holds(ranked):
    export(ranked)
    ranked.apply(3, "2027-Fall", prefix="N", maths=0, essay=0)
    later = ranked.run_one()
    assert f"10 of 43 selected, by run {later.run_id[:8]}" in ranked.do("finalize", "2027-Fall")


@pytest.mark.parametrize("why", ["is a what-if", "was held", "is of cohort", "is final"])
def test_only_a_run_that_stood_in_this_open_cohort_can_be_frozen(ranked, why):
    if why == "is of cohort":
        ranked.apply(9, "Spring", prefix="S")
    if why == "was held":
        ranked.add('[gates]\nmax_flip_share = 0\naction = "hold"')
    run = ranked.run(seats=20, what_if=why == "is a what-if")[-1]
    if why == "is final":
        ranked.do("finalize", "2027-Fall", "--run", run.previous_run_id)
    before = ranked.decisions()
    assert why in ranked.cli("finalize", "2027-Fall", "--run", run.run_id).err
    assert ranked.decisions().equals(before)


def test_an_export_is_remembered_through_a_reopening(final):
    export(final)
    final.do("finalize", "2027-Fall", "--reopen")
    final.run_one(seats=8)
    assert "2 from selected to refused" in final.cli("finalize", "2027-Fall").err
