"""What `init` guessed from a name alone, and did not say."""

import numpy as np
import pytest

from tests.workspace import POLICY, Workspace, applicants

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0"), pytest.mark.unpublished]

PAST = applicants(300, seed=4)
IS_HIRED, ROW = (PAST["hired"] == "yes").to_numpy(), np.arange(300)


@pytest.fixture
def init(tmp_path):
    def start(frame, *flags):
        space = Workspace(tmp_path, policy=None)
        frame.to_csv(file := tmp_path / "past.csv", index=False)
        finished = space.cli("init", file, "--yes", *flags)
        space.said = " ".join((finished.out + finished.err).split())
        return space

    return start


@pytest.fixture
def marked(tmp_path):
    space = Workspace(tmp_path, POLICY.replace("alpha = 0.3", "alpha = 0.3  # REVIEW: a guess"))
    space.put("history", PAST)
    space.put("applications", applicants(40, seed=5, prefix="B").drop(columns="hired"))
    return space


def test_flags_that_exclude_each_other_are_all_protected(init):
    names = ["asian", "maori", "pasifika"]
    flags = {name: np.where(at == ROW % 5, "yes", "no") for at, name in enumerate(names)}
    assert set(names) <= set(init(PAST.assign(**flags)).policy.protected)


def test_names_are_not_ordered_by_past_selection_rates(init):
    reader = np.where(IS_HIRED & (ROW % 2 == 0), "Ito", np.resize(["Roy", "Ito", "Diaz"], 300))
    space = init(PAST.assign(reader=reader))
    assert "reader" not in space.policy.features
    assert '# levels = ["Diaz", "Ito", "Roy"]' in space.policy.text


def test_a_duration_is_no_cohort(init):
    space = init(PAST.assign(term=np.resize(["36 months", "60 months"], 300)))
    assert space.policy.source.cohort is None
    assert '"term" is not taken as the cohort' in space.said


def test_a_column_with_one_value_for_nearly_every_refusal_is_left_out(init):
    bonus = np.where((IS_HIRED & (ROW % 5 > 0)) | (ROW < 2), 500 + ROW, 100)
    space = init(PAST.assign(bonus=bonus))
    assert "bonus" not in space.policy.features
    assert 'Left out "bonus"' in space.said


def test_the_summary_names_a_guessed_cohort(init):
    assert "cohort: intake" in init(PAST.assign(intake=2020 + ROW % 2)).said


def test_blanks_are_counted_apart_from_undecided_words(init):
    hired = np.select([ROW < 80, ROW < 89], ["yes", "Deferred"], None)
    said = init(PAST.assign(hired=hired), "--label", "hired", "--positive", "yes").said
    assert "211 rows with a blank" in said
    assert '"Deferred" in 9 rows' in said


def test_the_undecided_do_not_become_refusals_along_with_the_blanks(init):
    past = PAST.assign(hired=np.select([ROW < 9, IS_HIRED], ["Deferred", "yes"], None))
    space = init(past, "--label", "hired", "--positive", "yes", "--negative", "")
    space.put("history", past)
    space.put("applications", applicants(40, seed=5, prefix="B").drop(columns="hired"))
    assert "291 valid, 0 to quarantine, 9 with no decision yet" in space.cli("check").out


def test_every_run_warns_until_the_marks_are_deleted(marked):
    def codes(status):
        run_id = marked.run_one(status).run_id
        return set(marked.table("warnings").query(f"run_id == {run_id!r}")["code"])

    for command in ("check", "preview"):
        assert "1 line marked REVIEW" in marked.cli(command).out
    assert "unreviewed_policy" in codes("succeeded") & codes("unchanged")
    marked.edit("REVIEW: ", "")
    assert "unreviewed_policy" not in codes("unchanged")


def test_finalize_warns_of_the_marks(marked):
    marked.run_one()
    assert "1 line marked REVIEW" in marked.cli("finalize", "all").out
