"""A state machine of slips: two policies share their events, answers go astray, backups return."""

import shutil
from dataclasses import dataclass

import numpy as np
import pandas as pd

from northstar.runs import utc_now
from tests.clock import days_later
from tests.school import POLICY, School

TERM = "2027-Fall"
REPLY_DAYS = 2.5
LIVE = ("offered", "accepted")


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
        return TERM, self.applicant, self.event, time, policy

    def is_set_aside_by(self, policy):
        return self.slip == "no policy" or (self.slip and self.policy == policy)


class Round:
    """One policy, and a plain record of what its applicants have been told."""

    def __init__(self, folder, name, seats):
        self.name, self.seats, self.school = name, seats, School(folder, policy=None)
        self.school.path = folder / f"{name}.toml"
        policy = POLICY.replace('"school"', f'"{name}"').replace("seats = 10", f"seats = {seats}")
        self.school.path.write_text(f"{policy}\n[offers]\nreply_days = {REPLY_DAYS}\n")
        self.school.run_one()
        self.school.do("finalize", TERM)
        self.order = self.school.decisions().query("policy == @name")["applicant_id"].tolist()
        self.status, self.deadline = {}, {}
        self.fill(0)

    def having(self, *statuses):
        return [each for each, status in self.status.items() if status in statuses]

    def fill(self, day):
        waiting = [each for each in self.order if each not in self.status]
        for each in waiting[: self.seats - len(self.having(*LIVE))]:
            self.status[each], self.deadline[each] = "offered", day + REPLY_DAYS

    def night(self, day, answers, done):
        for each in answers:
            if each.policy == self.name and not each.slip and not each.is_applied:
                self.status[each.applicant], each.is_applied = each.event, True
        set_aside = {each.applicant for each in answers if each.is_set_aside_by(self.name)}
        overdue = {each for each in self.having("offered") if self.deadline[each] < day}
        self.status |= dict.fromkeys(overdue - set_aside, "expired")
        self.fill(day)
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
        self.rounds = [Round(folder, "school", 5), Round(folder, "scholarship", 3)]
        self.office.path.unlink()
        self.office = self.rounds[0].school
        self.day, self.answers, self.backups = 0, [], []
        self.back_up()

    def one_of(self, options):
        return options[self.random.integers(len(options))]

    def step(self):
        """Take a day's answers, perhaps lose the database, and let the night's runs come."""
        with days_later(self.day):
            if self.random.random() < 0.5:
                self.mend()
            for each in self.rounds:
                self.answer(each)
            if self.random.random() < 0.5:
                self.restore()
                self.check()
        self.day += self.one_of([1, 3])
        with days_later(self.day):
            rows = [each.row() for each in self.answers]
            columns = ["term", "id", "event", "occurred_at", "policy"]
            self.office.put("applicant_events", pd.DataFrame(rows, columns=columns, dtype="str"))
            for each in self.rounds:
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

    def back_up(self):
        self.backups.append(backup := self.folder / f"{len(self.backups)}.backup")
        self.office.do("backup", "--out", backup)
        shutil.copy(self.office.policy.database_path, backup.with_suffix(".copy"))

    def restore(self):
        backup, way = self.one_of(self.backups), self.one_of(["restored", "copied back"])
        if way == "restored":
            self.office.do("restore", backup)
        else:
            shutil.copy(backup.with_suffix(".copy"), self.office.policy.database_path)
            self.one_of(self.rounds).school.do("restore", "--catch-up")
        self.done[way] += 1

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
