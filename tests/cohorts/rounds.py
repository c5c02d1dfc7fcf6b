"""The state machine of a round's season. It sees only the views, and what it has told the job."""

import contextlib
import itertools
import random
import shutil
import signal
import tempfile
from pathlib import Path

import pandas as pd
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from northstar.runs import utc_now
from tests.clock import days_later
from tests.cohorts.agreement import assert_surfaces_agree
from tests.cohorts.office import NEVER_SENT, PLACES
from tests.cohorts.schemes import LIVE
from tests.cohorts.season import EVENTS
from tests.college import POLICY, College, students

PROGRAMMES = ["maths", "fine art", "law"]
NEWS = st.lists(
    st.tuples(st.sampled_from([*EVENTS, "reinstated"]), PLACES, st.booleans()),
    min_size=1,
    max_size=4,
)
ROWS = """(SELECT o.*, h.preference, coalesce(c.place, o.rank) AS place
    FROM college.northstar.current_offers AS o
    LEFT JOIN college.northstar.current_choices AS h USING (cohort, applicant_id)
    LEFT JOIN college.northstar.current_corrections AS c USING (cohort, applicant_id))"""


class Round(RuleBasedStateMachine):
    def __init__(self, done, scheme, doomed=None):
        super().__init__()
        self.done, self.scheme, self.doomed = done, scheme, doomed
        self.school, self.ids = College(Path(tempfile.mkdtemp())), itertools.count()
        self.day, self.clock, self.backup = 0, contextlib.ExitStack(), None
        self.seats, self.members = dict.fromkeys(PROGRAMMES, 3), set()
        self.held, self.told, self.erased_seats = {}, set(), dict.fromkeys(PROGRAMMES, 0)

    def teardown(self):
        self.clock.close()
        shutil.rmtree(self.school.folder)

    def write_policy(self):
        text = POLICY[: POLICY.index("[cohorts.maths]")]
        text += "".join(f'[cohorts."{name}"]\nseats = {n}\n' for name, n in self.seats.items())
        text = text.replace('[cohorts."maths"]', "[cohorts.maths]\nweights = { essay = 0 }")
        text += f"{self.scheme.sections}\n[offers]\nreply_days = 2.5\n[publish]\nreserves = true"
        self.school.path.write_text(text)

    def newcomers(self, n):
        rows = []
        for number in itertools.islice(self.ids, n):
            marks = self.draw.randint(30, 99), self.draw.randint(0, 99)
            choices = ", ".join(self.draw.sample(PROGRAMMES, self.draw.choice([2, 3, 3])))
            is_rural = self.scheme.reserved and self.draw.random() < 0.3
            rows.append((f"P{number:02d}", *marks, choices, "f", "yes" if is_rural else "no"))
            self.members.update([rows[-1][0]] if is_rural else [])
        return rows

    @initialize(seed=PLACES)
    def begin(self, seed):
        self.draw = random.Random(seed)
        self.write_policy()
        self.school.put("applications", students(self.newcomers(22)))
        self.school.sql(
            "CREATE TABLE applicant_events "
            "(id TEXT, cohort TEXT, event TEXT, occurred_at TIMESTAMP, actor TEXT, reason TEXT)"
        )
        self.school.night()
        decided = self.school.placements()
        self.finalize()
        assert self.school.placements() == decided

    def finalize(self):
        self.be_killed("finalize", "--all")
        self.school.do("finalize", "--all")

    def night(self):
        self.be_killed()
        self.school.night()

    def be_killed(self, *command):
        """Die at the write, which must leave every programme as it was."""
        if self.doomed:
            before = self.school.table("current_offers")
            fate = {"days": self.day, "at_point": ["before a commit", 0]}
            if self.doomed(self.school, *command, **fate)["exit"] == -signal.SIGKILL:
                self.done["killed"] += 1
                assert self.school.table("current_offers").equals(before)

    @rule(news=NEWS, days=st.integers(0, 3))
    def a_day_and_a_night(self, news, days):
        rows = list(self.school.table(ROWS, "cohort, applicant_id").itertuples())
        live = [row for row in rows if row.status in LIVE]
        gone = [row for row in rows if row.status in ("declined", "expired", "withdrawn")]
        for event, place, is_named in news:
            pool = {"accepted": live, "declined": live, "reinstated": gone}.get(event) or rows
            row = pool[place % len(pool)]
            if event == "corrected":
                change = f"essay = {place}, algebra = {99 - place // 2}"
                self.school.sql(f"UPDATE applications SET {change} WHERE id = '{row.applicant_id}'")
            named = f"'{row.cohort}'" if is_named or event == "granted" else "NULL"
            self.school.sql(
                f"INSERT INTO applicant_events VALUES ('{row.applicant_id}', {named}, '{event}', "
                f"'{utc_now()}', 'The dean', 'On review')"
            )
            self.told.add((row.applicant_id, event))
        self.day += days
        self.clock.close()
        self.clock.enter_context(days_later(self.day))
        self.night()

    @rule(n=st.integers(1, 3), name=st.sampled_from(PROGRAMMES), seats=st.integers(1, 6))
    def come_late_and_resize(self, n, name, seats):
        self.seats[name] = seats
        self.write_policy()
        self.school.arrive(*self.newcomers(n))
        self.night()

    @rule(void=st.booleans())
    def rank_anew(self, void):
        self.school.do("finalize", "--all", "--reopen", *NEVER_SENT * void)
        if void:
            self.held = {each: row for each, row in self.held.items() if row.status == "accepted"}
        self.school.sql("UPDATE applications SET essay = 99 - essay")
        self.night()
        self.nobody_has_two_places()
        self.finalize()
        self.done["ranked anew"] += 1

    @rule(place=PLACES)
    def forget(self, place):
        people = self.school.table("current_placements")["applicant_id"].tolist()
        self.school.do("forget", person := people[place % len(people)], "--from-source")
        if row := self.held.pop(person, None):
            self.erased_seats[row.cohort] += 1
        self.backup = None

    @rule()
    def back_up(self):
        self.backup = self.school.folder / f"{next(self.ids)}.backup"
        self.school.do("backup", "--out", self.backup)

    @precondition(lambda self: self.backup)
    @rule()
    def restore(self):
        """The published copy brings the results up to date, and the office its own tables."""
        before = self.school.table("current_offers")
        sources = {
            name: self.school.table(f"(FROM {name})")
            for name in ("applications", "applicant_events")
        }
        self.school.do("restore", self.backup)
        assert self.school.table("current_offers").equals(before)
        self.school.put("applications", sources["applications"])
        self.school.put("office_events", sources["applicant_events"])
        self.school.sql(
            "TRUNCATE applicant_events; INSERT INTO applicant_events FROM office_events"
        )
        self.night()
        self.done["restored"] += 1

    @invariant()
    def every_surface_tells_the_same_answer(self):
        assert_surfaces_agree(self.school, self.done)

    @invariant()
    def nobody_has_two_places(self):
        placed = self.school.table("current_results").query("result == 'selected'")
        assert placed["applicant_id"].is_unique
        self.school.do("verify")

    @invariant()
    def offers_go_up_and_by_the_wait_lists(self):
        rows = list(self.school.table(ROWS, "cohort, waitlist_position").itertuples())
        live = [row for row in rows if row.status in LIVE]
        now = {row.applicant_id: row for row in live}
        assert len(now) == len(live), "someone holds two offers"
        expired = {(row.applicant_id, row.cohort) for row in rows if row.status == "expired"}
        for each, old in self.held.items():
            has_left = self.told & {(each, event) for event in ("declined", "withdrawn", "revoked")}
            if (each, old.cohort) in expired:
                assert old.expires_at < utc_now()
                self.done["expired"] += 1
            elif not has_left:
                assert now[each].preference <= old.preference, "someone moved down"
                assert old.status == "offered" or now[each].status == "accepted"
                self.done[f"moved up, {old.status}"] += now[each].cohort != old.cohort
        is_held_up = len(self.school.table("current_held_offers").query("step != 'expiry'"))
        for name in PROGRAMMES:
            self.check_programme(name, [row for row in rows if row.cohort == name], is_held_up)
        for row in rows:
            if row.status == "waiting" and row.applicant_id in now:
                assert row.preference < now[row.applicant_id].preference
        self.held, self.told = now, set()

    def check_programme(self, name, rows, is_held_up):
        holders = [row for row in rows if row.status in LIVE]
        waiting = [row for row in rows if row.status == "waiting"]
        assert [row.waitlist_position for row in waiting] == list(range(1, len(waiting) + 1))
        assert pd.Series([row.place for row in waiting]).is_monotonic_increasing
        n_free = self.seats[name] - len(holders) - self.erased_seats[name]
        assert n_free <= 0 or not waiting or is_held_up, "a seat is free"
        n_members = sum(row.applicant_id in self.members for row in holders)
        for row in holders:
            old = self.held.get(row.applicant_id)
            if (old and old.cohort == name) or row.is_override:
                continue
            assert n_free >= 0, "too many offers"
            passed = {each.applicant_id for each in waiting if each.place < row.place}
            if row.applicant_id in self.members:
                assert not passed & self.members, "a member was skipped"
                self.done["through a reserve"] += bool(passed and self.held)
            else:
                assert not passed, "someone was skipped"
                is_waiting = any(each.applicant_id in self.members for each in waiting)
                assert n_members >= self.scheme.reserved or not is_waiting, "a reserve fell short"
