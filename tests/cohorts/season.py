"""The office's state machine, with events, the passing of time and kills."""

import contextlib
import random
import shutil
import signal

import pandas as pd
from hypothesis import strategies as st
from hypothesis.stateful import initialize, invariant, rule

from northstar.runs import utc_now
from northstar.spelling import fold
from tests.clock import days_later
from tests.cohorts.office import PLACES, Office
from tests.cohorts.schemes import LIVE, cents

EVENTS = ["declined", "accepted", "withdrawn", "granted", "revoked", "corrected"]
NEWS = st.lists(st.tuples(st.sampled_from(EVENTS), PLACES), min_size=1, max_size=4)
RULES = st.tuples(st.sampled_from(["waitlist", "cutoff"]), st.sampled_from([0, 0.25]))


class Season(Office):
    """Compares the offers before and after each step, knowing only what it has told the job."""

    def __init__(self, done, scheme, doomed=None):
        super().__init__(done, scheme)
        self.doomed, self.day, self.clock = doomed, 0, contextlib.ExitStack()
        self.before, self.told, self.voided = {}, set(), set()
        self.job_offered, self.deaths = set(), random.Random(done.total())

    def teardown(self):
        self.clock.close()
        super().teardown()

    def command(self, *arguments):
        is_done = super().command(*arguments)
        if is_done and "--void-offers" in arguments:
            self.voided.add(fold(arguments[1]))
        if arguments[0] == "finalize":  # before a late applicant comes, who could not be skipped
            self.offers_are_never_taken_back_skipped_or_doubled()
        return is_done

    def of_cohort(self, view, cohort):
        rows = self.school.table(view)
        return rows[rows["cohort"].map(fold) == cohort]

    def money_of_the_erased(self, cohort):
        """Return what the live offers of those who were erased since had been made for."""
        kept = [self.before[key] for key in self.erased & self.before.keys() if key[0] == cohort]
        return sum(cents(row.cost) for row in kept if row.status in LIVE)

    @initialize(rules=RULES, week=st.lists(NEWS, min_size=4, max_size=4))
    def begin(self, rules, week):
        self.late, self.over_offer = rules
        self.offer_rules = (
            f'[offers]\nlate = "{self.late}"\nover_offer = {self.over_offer}\nreply_days = 2.5'
        )
        self.edit_the_policy("Fall", 4, "lottery")
        self.apply(24, "Fall")
        self.apply(12, "Spring")
        self.school.run()
        self.finalize("Fall", None, 1)
        for news in week if self.doomed else week[:1]:
            self.offers_are_never_taken_back_skipped_or_doubled()
            self.a_busy_day_and_a_night(news, 1)

    def hear(self, news):
        offers = self.offers()
        live = [key for key, row in offers.items() if row.status in LIVE]
        for event, place in news:
            # Most answers come from someone who has an offer; the rest cannot happen.
            is_answer = event in ("accepted", "declined") and place % 5 < 4
            if pool := (is_answer and live) or self.decided():
                cohort, person = pool[place % len(pool)]
                if event == "corrected":
                    change = self.scheme.correction(place)
                    self.school.sql(f"UPDATE applications SET {change} WHERE id = '{person}'")
                self.school.tell((person, event, utc_now(), "The dean", "On review"), term=cohort)
                self.told.add((cohort, person, event))
                self.done[event] += 1

    def let_pass(self, days):
        self.day += days
        self.clock.close()
        self.clock.enter_context(days_later(self.day))

    @rule(news=NEWS, days=st.integers(0, 3))
    def a_day_and_a_night(self, news, days):
        self.hear(news)
        self.let_pass(days)
        if self.doomed:
            self.be_killed_again_and_again()
        else:
            self.run(None, False, None)

    @rule(news=NEWS, days=st.integers(0, 1))
    def a_busy_day_and_a_night(self, news, days):
        self.a_day_and_a_night([("declined", 0), *news, ("accepted", 1)], days)

    @rule(news=NEWS)
    def hear_without_a_run(self, news):
        self.hear(news)

    def be_killed_again_and_again(self):
        """However often a night is killed, it ends as it does for a twin that is left alone."""
        twin = self.school.copy_to(self.school.folder / "twin")
        whole = self.doomed(twin, days=self.day)
        expected = self.offers(twin)
        shutil.rmtree(twin.folder)
        for _ in range(6):
            n_before = len(self.school.table("cohort_events"))
            # By the clock, most kills would land before anything is written.
            fate = self.deaths.choice(
                [
                    {"after": self.deaths.uniform(0, whole["seconds"])},
                    {
                        "at_line": self.deaths.randrange(whole["n_lines"]),
                        "delay": self.deaths.uniform(0, 0.02),
                    },
                ]
            )
            if self.doomed(self.school, days=self.day, **fate)["exit"] == -signal.SIGKILL:
                self.done["killed"] += 1
                if len(self.school.table("cohort_events")) > n_before:
                    self.done["killed after a commit"] += 1
            self.offers_are_never_taken_back_skipped_or_doubled()
        self.run(None, False, None)

        def places(offers):
            return {key: (row.status, str(row.waitlist_position)) for key, row in offers.items()}

        assert places(self.offers()) == places(expected)

    @invariant()
    def offers_are_never_taken_back_skipped_or_doubled(self):
        for key in [key for key in self.before if key[0] in self.voided]:
            if self.before[key].status == "offered":
                del self.before[key]
        self.job_offered = {key for key in self.job_offered if key[0] not in self.voided}
        self.voided.clear()

        now, new = self.offers(), []
        for key, row in now.items():
            old = self.before.get(key)
            if old and old.status in LIVE and row.status not in LIVE:
                has_lapsed = row.status == "expired" and row.expires_at < utc_now()
                assert has_lapsed or (*key, row.status) in self.told, "an offer was taken back"
                self.done["expired"] += has_lapsed
            is_new = pd.notna(row.offered_at) and not (old and old.offered_at == row.offered_at)
            if is_new and (*key, "granted") not in self.told:
                assert key not in self.job_offered, "the job offered twice"
                self.job_offered.add(key)
                if row.status == "offered":
                    new.append(key)
        for key, old in self.before.items():
            is_lost = old.status in LIVE and key[0] in self.frozen and key not in now
            assert not is_lost or key not in self.standing(), "an offer was lost"
        for cohort in {cohort for cohort, _ in new}:
            theirs = [row for key, row in now.items() if key[0] == cohort]
            made = [now[key] for key in new if key[0] == cohort]
            self.scheme.check_new_offers(self, cohort, theirs, made)
        self.done["offers"] += len(new)
        self.before |= now
