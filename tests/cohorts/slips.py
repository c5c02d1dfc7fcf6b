"""A state machine of slips: two policies share their events, answers go astray, backups return.

Meanwhile seats change, in tables of capacities, and records are corrected, also into a reserve.
"""

import shutil
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from northstar.errors import NorthstarError
from northstar.runs import utc_now
from tests.clock import days_later
from tests.school import POLICY, School

TERM = "2027-Fall"
REPLY_DAYS = 2.5
LIVE = ("offered", "accepted")
RESERVE = """
[reserves.islands]
sql = "is_islander"
seats = 1
basis = "The founder's will"
"""
EVENT_COLUMNS = ["term", "id", "event", "occurred_at", "policy", "actor", "reason"]


@dataclass
class Answer:
    """A row that the office's own system keeps, and writes into the events table."""

    applicant: str
    event: str
    policy: str
    time: str
    slip: str | None  # "no policy" or "bad time", until it is mended
    is_applied: bool = False

    def row(self):
        time = "last Tuesday" if self.slip == "bad time" else self.time
        policy = None if self.slip == "no policy" else self.policy
        return TERM, self.applicant, self.event, time, policy, "Dean", "By letter"

    def is_set_aside_by(self, policy):
        return self.slip == "no policy" or (self.slip and self.policy == policy)


class Round:
    """One policy, and a plain record of what its applicants have been told."""

    def __init__(self, folder, name, seats, members=None):
        """With `members`, one seat is reserved for them."""
        self.name, self.seats, self.school = name, seats, School(folder, policy=None)
        self.members, self.n_moved_up = members, 0
        self.school.path = folder / f"{name}.toml"
        policy = POLICY.replace('"school"', f'"{name}"').replace("seats = 10", "")
        self.school.path.write_text(f"{policy}\n[offers]\nreply_days = {REPLY_DAYS}\n")
        self.school.add_to_source(f'capacities = "{name}_seats"')
        self.school.add(RESERVE if members else "")
        self.school.put(f"{name}_seats", self.capacities())
        self.school.run_one()
        self.school.do("finalize", TERM)
        self.order = self.school.decisions().query("policy == @name")["applicant_id"].tolist()
        self.status, self.deadline = {}, {}
        self.fill(0)

    def capacities(self):
        return pd.DataFrame({"term": [TERM], "seats": [self.seats]})

    def having(self, *statuses):
        return [each for each, status in self.status.items() if status in statuses]

    def waiting(self):
        return [each for each in self.order if each not in self.status]

    def move_up(self, applicant):
        """Put someone ahead of all who wait, but for those who were moved up earlier."""
        self.order.remove(applicant)
        self.order.insert(self.n_moved_up, applicant)
        self.n_moved_up += 1

    def fill(self, day):
        """Offer the free seats, and return who gets one only through the reserve."""
        live, reserved = self.having(*LIVE), []
        due = self.waiting()[: max(self.seats - len(live), 0)]
        if due and self.members and self.members.isdisjoint(live + due):
            reserved = [each for each in self.waiting() if each in self.members][:1]
        for each in due[: len(due) - len(reserved)] + reserved:
            self.status[each], self.deadline[each] = "offered", day + REPLY_DAYS
        return reserved

    def night(self, day, answers, done):
        for each in answers:
            if each.policy == self.name and not each.slip and not each.is_applied:
                each.is_applied = True
                if each.event != "corrected":
                    self.status[each.applicant] = each.event
        set_aside = {each.applicant for each in answers if each.is_set_aside_by(self.name)}
        overdue = {each for each in self.having("offered") if self.deadline[each] < day}
        self.status |= dict.fromkeys(overdue - set_aside, "expired")
        done["reserved"] += len(self.fill(day))
        done.update(held=len(overdue & set_aside), expired=len(overdue - set_aside))

        assert not any(run.error for run in self.school.run())
        held = self.school.table(f"(FROM northstar.current_held_offers WHERE {self.is_ours})")
        assert set(held["applicant_id"]) >= overdue & set_aside, "an expiry is held unannounced"

    @property
    def is_ours(self):
        return f"policy = '{self.name}'"

    def check(self):
        query = f"SELECT applicant_id, status FROM northstar.current_offers WHERE {self.is_ours}"
        told = {each: status for each, status in self.school.sql(query) if status != "waiting"}
        assert told == self.status, "an offer was lost, added or taken back"
        offered = self.school.sql(
            f"SELECT applicant_id FROM northstar.cohort_events WHERE {self.is_ours} "
            "AND event = 'offered'"
        )
        assert sorted(each for (each,) in offered) == sorted(self.status), "an offer was doubled"


class Slips:
    def __init__(self, folder, seed, done):
        self.folder, self.random, self.done = folder, np.random.default_rng(seed), done
        self.office = School(folder)
        self.office.apply(60, TERM, prefix="00")
        self.applications = self.office.table("applications").set_index("id")
        self.applications["is_islander"] = np.arange(60) % 10 == 0
        self.office.put("applications", self.applications.reset_index())
        islanders = set(self.applications.query("is_islander").index)
        self.rounds = [Round(folder, "school", 5), Round(folder, "scholarship", 3, islanders)]
        self.office.path.unlink()
        self.office = self.rounds[0].school
        self.day, self.answers, self.backups = 0, [], {}
        self.load(self.tables())
        self.back_up()

    def one_of(self, options):
        return options[self.random.integers(len(options))]

    def tables(self):
        """Return the source tables as the office's own system has them."""
        events = pd.DataFrame([each.row() for each in self.answers], columns=EVENT_COLUMNS)
        return {
            "applications": self.applications.reset_index(),
            "applicant_events": events.astype("str"),
        } | {f"{each.name}_seats": each.capacities() for each in self.rounds}

    def load(self, tables):
        self.loaded = tables
        for name, frame in tables.items():
            self.office.put(name, frame)

    def step(self):
        """Take a day's news, perhaps lose the database, and let the night's runs come."""
        with days_later(self.day):
            is_to_go_on = self.day and self.random.random() < 0.75 and self.restore()
            if self.random.random() < 0.5:
                self.mend()
            for each in self.rounds:
                self.answer(each)
            self.resize(self.one_of(self.rounds))
            self.correct()
        self.day += self.one_of([1, 3])
        with days_later(self.day):
            self.load(self.tables())
            for each in self.rounds:
                if is_to_go_on:
                    each.school.do("restore", "--go-on")
                each.night(self.day, self.answers, self.done)
            self.check()
            self.back_up()

    def answer(self, round_):
        busy = {each.applicant for each in self.answers if not each.is_applied}
        free = [each for each in round_.having("offered") if each not in busy]
        if free := [each for each in free if round_.deadline[each] > self.day]:
            event = self.one_of(["accepted", "declined"])
            slip = self.one_of([None, "no policy", "bad time"])
            self.answers.append(Answer(self.one_of(free), event, round_.name, f"{utc_now()}", slip))
            self.done[slip or event] += 1

    def mend(self):
        for each in self.answers:
            self.done["mended"] += bool(each.slip)
            each.slip = None

    def resize(self, round_):
        seats = self.one_of([n for n in (2, 3, 4, 5, 6) if n != round_.seats])
        self.done["seats cut" if seats < round_.seats else "seats added"] += 1
        round_.seats = seats

    def correct(self):
        """Make someone who waits for both an islander, or the best of those who wait."""
        school, scholarship = self.rounds
        passed_by = {each.applicant for each in self.answers} | scholarship.members
        waiting = [each for each in scholarship.waiting() if each in school.waiting()]
        applicant = self.one_of([each for each in waiting if each not in passed_by][3:6])
        if (kind := self.one_of(["joined the reserve", "moved up"])) == "moved up":
            best = [1000, 100 - school.n_moved_up]
            self.applications.loc[applicant, ["maths", "essay"]] = best
            for each in self.rounds:
                each.move_up(applicant)
        else:
            self.applications.loc[applicant, "is_islander"] = True
            scholarship.members.add(applicant)
        for each in self.rounds if kind == "moved up" else [scholarship]:
            self.answers.append(Answer(applicant, "corrected", each.name, f"{utc_now()}", None))
        self.done[kind] += 1

    def back_up(self):
        self.backups[backup := self.folder / f"{len(self.backups)}.backup"] = self.loaded
        self.office.do("backup", "--out", backup)
        shutil.copy(self.office.policy.database_path, backup.with_suffix(".copy"))

    def restore(self):
        """Put an earlier database back. Return whether the office will say to go on."""
        backup, way = self.one_of(list(self.backups)), self.one_of(["restored", "copied back"])
        if way == "restored":
            self.office.do("restore", backup)
        else:
            shutil.copy(backup.with_suffix(".copy"), self.office.policy.database_path)
            self.one_of(self.rounds).school.do("restore", "--catch-up")
        for each in self.rounds:
            self.run_too_early(each, self.backups[backup])
        self.check()
        if (then := self.one_of(["loaded again", "went on"])) == "loaded again":
            self.load(self.loaded)
            for each in self.rounds:
                each.night(self.day, self.answers, Counter())
            self.check()
        self.done.update([way, then])
        return then == "went on"

    def run_too_early(self, round_, restored):
        """Let a run come before anything is loaded again. It may go ahead only if that is safe."""
        needed = [f"{round_.name}_seats", *(["applications"] if round_.members else [])]
        outdated = [name for name in needed if not restored[name].equals(self.loaded[name])]
        try:
            round_.school.run()
        except NorthstarError as error:
            assert all(f'"{name}"' in str(error) for name in outdated), "a table is not named"
            self.done["on hold"] += 1
        else:
            assert not outdated, "a run went ahead on outdated tables"

    def check(self):
        for each in self.rounds:
            each.check()


def walk(folder, seed, n_days, done):
    slips = Slips(folder, seed, done)
    for _ in range(n_days):
        slips.step()
    with days_later(slips.day):
        for each in slips.rounds:
            each.school.do("verify")
