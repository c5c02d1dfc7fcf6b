"""After a restore, the job waits until its inputs are those of the last published run."""

import shutil
import signal
from datetime import datetime

import pandas as pd
import pytest

from northstar.errors import NorthstarError
from tests.clock import days_later
from tests.college import POLICY, College, students

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("doomed")]
BURSARY = POLICY[: POLICY.index("[eligibility")].replace('choices = "choices"', "") + (
    """[offers]
reply_days = 5

[reserves.islands]
sql = "rural = 'yes'"
seats = 1
basis = "The founder's will"
"""
)
ISLANDERS = ("P5", "P9")


class Bursary(College):
    """P1 to P9 in that order, whose seats come from a table. One seat is for an islander."""

    @property
    def backup(self):
        return self.folder / "backup"

    def load(self, into, frame):
        frame.to_csv(self.folder / "upload.csv", index=False)
        self.do("load", self.folder / "upload.csv", "--into", into, "--replace")

    def give(self, seats):
        self.load("capacities", pd.DataFrame({"seats": [seats]}))

    def enrol(self, islanders=ISLANDERS, last=9):
        rows = [
            (f"P{n}", 95 - 5 * n, 50, "none", "f", "yes" if f"P{n}" in islanders else "no")
            for n in range(1, last + 1)
        ]
        self.load("applications", students(rows))

    def correct(self, applicant):
        self.do("record", applicant, "corrected", "--by", "Bursar", "--reason", "A new address")

    def live(self):
        return sorted(self.having("offered", "accepted"))

    def stopped(self):
        """Run, which must be refused and change nothing. Return why."""
        before = self.offers()
        with pytest.raises(NorthstarError, match="on hold") as refusal:
            self.run()
        assert self.offers().equals(before)
        return str(refusal.value)


@pytest.fixture(scope="module")
def _open(tmp_path_factory):
    bursary = Bursary(tmp_path_factory.mktemp("open"), policy=None)
    bursary.path.write_text(BURSARY)
    bursary.enrol()
    bursary.give(5)
    bursary.night()
    bursary.do("backup", "--out", bursary.backup)
    return bursary


@pytest.fixture(scope="module")
def _final(_open, tmp_path_factory):
    bursary = _open.copy_to(tmp_path_factory.mktemp("final") / "bursary")
    bursary.do("finalize", "--all")
    bursary.do("record", "P4", "accepted")
    bursary.night()
    bursary.do("backup", "--out", bursary.backup)
    assert bursary.live() == ["P1", "P2", "P3", "P4", "P5"]
    return bursary


@pytest.fixture
def undecided(_open, tmp_path):
    return _open.copy_to(tmp_path / "bursary")


@pytest.fixture
def bursary(_final, tmp_path):
    return _final.copy_to(tmp_path / "bursary")


@pytest.mark.fault(release="4b65684")
def test_a_cut_in_seats_outlasts_a_restore(bursary):
    bursary.give(3)
    bursary.do("record", "P1", "declined")
    bursary.do("record", "P3", "withdrawn")
    bursary.night()
    said = bursary.do("restore", bursary.backup)
    assert "--into capacities" in bursary.stopped() and "applications" not in bursary.stopped()
    assert '"capacities" had 1 row, and has other values' in said

    bursary.give(3)
    bursary.night()
    assert bursary.live() == ["P2", "P4", "P5"]
    bursary.give(4)  # which is news, now that the hold has ended
    bursary.night()
    assert bursary.live() == ["P2", "P4", "P5", "P6"]


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize("is_backed_up", [False, True], ids=["after", "before"])
def test_a_correction_into_a_reserve_outlasts_a_restore(bursary, is_backed_up):
    bursary.enrol([*ISLANDERS, "P8"])
    bursary.correct("P8")
    bursary.night()
    if is_backed_up:  # and then a later night's rows, with no members, take the place of its own
        bursary.do("backup", "--out", bursary.backup)
        bursary.do("record", "P2", "accepted")
        bursary.night()
    changes = bursary.table("current_reserve_changes")
    bursary.do("restore", bursary.backup)
    bursary.do("record", "P5", "declined")
    if not is_backed_up:
        assert "--into applications" in bursary.stopped()
        bursary.enrol([*ISLANDERS, "P8"])
    bursary.night()
    assert bursary.live() == ["P1", "P2", "P3", "P4", "P8"]
    assert bursary.table("current_reserve_changes").iloc[:, 1:].equals(changes.iloc[:, 1:])
    bursary.do("verify")


def test_a_record_that_changed_again_after_its_correction_needs_a_person(bursary):
    bursary.enrol([*ISLANDERS, "P7"])
    bursary.correct("P7")
    bursary.night()
    bursary.enrol()
    bursary.night()
    said = bursary.do("restore", bursary.backup)
    assert "may have changed since: P7" in said
    assert "P7" not in bursary.stopped()


@pytest.mark.fault(release="4b65684")
def test_an_answer_that_was_set_aside_keeps_its_offer_from_expiring(bursary):
    row = "INSERT INTO applicant_events (id, event, occurred_at) VALUES ('P2', 'accepted', ?)"
    bursary.sql(row.replace("?", "'2099-01-01'"))
    bursary.night()
    said, when = bursary.do("restore", bursary.backup), datetime.now()
    with days_later(6):
        assert "P2" not in bursary.stopped()
        assert "no run had applied: P2 accepted" in said
        bursary.sql(row.replace("?", f"'{when}'"))
        bursary.night()
    assert bursary.having("accepted") == ["P2", "P4"]


@pytest.mark.fault(release="4b65684")
def test_an_answer_that_was_deleted_does_not_come_back(bursary):
    bursary.do("record", "P1", "declined")
    bursary.do("backup", "--out", bursary.backup)
    bursary.sql(mend := "DELETE FROM applicant_events WHERE id = 'P1'")
    bursary.night()
    said = bursary.do("restore", bursary.backup)
    bursary.stopped()
    assert "did not see: P1 declined" in said
    bursary.sql(mend)
    bursary.night()
    assert "P1" in bursary.live()


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize("again", ["backup", "--catch-up"])
def test_a_killed_restore_still_names_an_answer_that_no_run_had_applied(bursary, doomed, again):
    bursary.do("record", "P3", "accepted")
    killed = doomed(bursary, "restore", bursary.backup, at_point=["before catching up", 0])
    assert killed["exit"] == -signal.SIGKILL
    said = bursary.do("restore", bursary.backup if again == "backup" else again)
    assert "no run had applied: P3 accepted" in said
    bursary.stopped()
    bursary.do("record", "P3", "accepted")
    bursary.night()
    assert bursary.having("accepted") == ["P3", "P4"]


@pytest.mark.fault(release="4b65684")
def test_an_open_cohort_is_neither_ranked_anew_nor_finalized(undecided):
    undecided.enrol(last=11)
    undecided.night()
    undecided.do("restore", undecided.backup)
    assert "had 11 rows, and has 9" in undecided.stopped()
    assert "on hold" in undecided.cli("finalize", "--all").err
    undecided.run(what_if=True, seats=2)
    undecided.stopped()
    undecided.enrol(last=11)
    assert "`northstar run --force`" in undecided.cli("finalize", "--all").err  # for the members
    undecided.night(force=True)
    undecided.do("finalize", "--all")


@pytest.mark.fault(release="4b65684")
def test_the_seats_that_finalizing_read_count_too(undecided):
    undecided.give(2)
    undecided.do("finalize", "--all")
    undecided.do("restore", undecided.backup)
    assert "capacities" in undecided.stopped()


def test_every_command_tells_of_the_hold_until_a_person_says_to_go_on(bursary):
    bursary.give(4)
    bursary.edit("reply_days = 5", "reply_days = 9")
    bursary.do("record", "P1", "declined")
    bursary.night()
    bursary.do("record", "P9", "withdrawn")
    bursary.edit("reply_days = 9", "reply_days = 5")
    assert "northstar.toml or its suite has other settings" in bursary.do("restore", bursary.backup)
    for command, code in {"status --check": 1, "check": 1, "verify": 0, "preview": 0}.items():
        finished = bursary.cli(*command.split())
        assert finished.code == code and "P9 withdrawn" in finished.out + finished.err, command

    # Neither publishing, nor a backup and its restore, ends it.
    bursary.do("forget", "P9", "--from-source")
    assert not any(b"P9" in each.read_bytes() for each in bursary.published.parent.glob(".*.json"))
    bursary.do("backup", "--out", bursary.backup)
    bursary.do("restore", bursary.backup)
    bursary.stopped()

    assert bursary.cli("restore", bursary.backup, "--go-on").code == 2
    assert '"capacities" had 1 row' in bursary.do("restore", "--go-on")
    assert "is not on hold" in bursary.do("restore", "--go-on")
    bursary.night()
    assert bursary.live() == ["P2", "P3", "P4", "P5", "P6"]


def test_nothing_is_held_if_nothing_is_lacking(bursary):
    bursary.do("record", "P1", "declined")
    bursary.night()
    bursary.do("forget", "P7", "--from-source")
    assert "runs go on" in bursary.do("restore", bursary.backup)

    bursary.give(6)  # in the backup, though no run has read it
    bursary.do("backup", "--out", bursary.backup)
    bursary.give(7)
    said = bursary.do("restore", bursary.backup)
    assert "on hold" not in said and 'other values than before the restore: "capacities"' in said
    bursary.night()
    assert len(bursary.live()) == 6


@pytest.mark.parametrize("content", [None, "{"], ids=["missing", "damaged"])
def test_inputs_that_are_not_known_are_not_taken_to_be_the_same(bursary, content):
    shutil.copy(database := bursary.policy.database_path, older := bursary.folder / "older")
    bursary.do("record", "P1", "declined")
    bursary.night()
    (noted := bursary.published.with_name(".college.inputs.json")).unlink()
    if content:
        noted.write_text(content)
    shutil.copy(older, database)
    assert "nothing could be compared" in bursary.do("restore", "--catch-up")
    bursary.stopped()
    bursary.do("restore", "--go-on")
    bursary.night()


def test_giving_up_what_was_published_holds_nothing(bursary):
    bursary.give(6)
    bursary.night()
    bursary.do("record", "P2", "accepted")
    assert "P2 accepted" in bursary.do("restore", bursary.backup, "--discard-published")
    bursary.night()
    assert len(bursary.live()) == 5
