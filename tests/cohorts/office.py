"""A state machine: whatever an office does to its cohorts, a few things are always true."""

import contextlib
import itertools
import shutil
import tempfile
from collections import Counter
from pathlib import Path
from unittest import mock

import duckdb
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from northstar.spelling import fold
from northstar.warehouse.results import open_results
from tests.school import POLICY, School, pupils

SPELLINGS = st.sampled_from(["Fall", "fall", " FALL", "Spring", "spring"])
COMPARED = (
    "runs",
    "cohort_events",
    "current_runs",
    "current_decisions",
    "current_offers",
    "erasures",
)
PLACES = st.integers(0, 99)
NEVER_SENT = ["--void-offers", "--reason", "never sent"]


class Office(RuleBasedStateMachine):
    """Keeps its own plain record of what is final, retired and erased."""

    offer_rules = ""

    def __init__(self, done):
        super().__init__()
        self.done, self.is_pruned = done, False
        self.school, self.batches = School(Path(tempfile.mkdtemp())), itertools.count()
        self.frozen, self.retired, self.erased = {}, set(), set()

    def teardown(self):
        shutil.rmtree(self.school.folder)

    def standing(self):
        rows = self.school.decisions()
        keys = list(zip(rows["cohort"].map(fold), rows["applicant_id"], strict=True))
        assert len(set(keys)) == len(keys), "someone has two standing decisions"
        return dict(zip(keys, rows["is_selected"], strict=True))

    def command(self, *arguments):
        is_done = self.school.cli(*arguments).code == 0
        flags = [each for each in map(str, arguments) if each.startswith("--")]
        self.done[" ".join([arguments[0], *flags[:1]])] += is_done
        return is_done

    @initialize()
    def begin(self):
        self.school.apply(14, "Fall", prefix="A")
        self.school.apply(12, "Spring", prefix="A")
        self.run(None, False, None)

    @rule(term=SPELLINGS, n=st.integers(1, 4), maths=st.sampled_from([500, 500, 900, 5000]))
    def load_and_run(self, term, n, maths):
        rows = pupils(n, term, f"B{next(self.batches)}-").assign(maths=maths, essay=50)
        rows.to_csv(file := self.school.folder / "more.csv", index=False)
        self.school.do("load", file, "--into", "applications")
        self.run(None, False, None)

    @rule(term=SPELLINGS, how=st.sampled_from(["term = upper(term)", "essay = 100 - essay"]))
    def change_the_table(self, term, how):
        self.school.sql(f"UPDATE applications SET {how} WHERE lower(trim(term)) = '{fold(term)}'")

    @rule(term=SPELLINGS, seats=st.integers(0, 12), ties=st.sampled_from(["lottery", "exclude"]))
    def edit_the_policy(self, term, seats, ties):
        text = POLICY.replace("seats = 10", f'seats = 5\nties = "{ties}"')
        text += f'[cohorts."{term}"]\nseats = {seats}\n[validation]\nmax_quarantine_share = 0.5'
        self.school.path.write_text(f"{text}\n{self.offer_rules}")

    @rule(cohort=st.none() | SPELLINGS, force=st.booleans(), seats=st.none() | st.integers(0, 9))
    def run(self, cohort, force, seats):
        self.is_pruned = False
        for run in self.school.run(cohort=cohort, force=force, seats=seats):
            assert "defect" not in (run.error or "")
            self.done["late run" if run.n_late and run.can_stand else run.status] += 1

    @rule(seats=st.integers(0, 9))
    def what_if(self, seats):
        before = self.standing()
        self.school.run(what_if=True, seats=seats)
        assert self.standing() == before

    @rule()
    def die_before_publishing(self):
        with (
            mock.patch("northstar.publishing.bi_copy._build", side_effect=KeyboardInterrupt),
            contextlib.suppress(KeyboardInterrupt),
        ):
            self.school.run(force=True)

    @rule(term=SPELLINGS, place=st.none() | PLACES, n_late=st.sampled_from([2, 0, 1]))
    def finalize(self, term, place, n_late):
        runs = self.school.table("runs", "run_number")
        runs = runs[runs["cohort"].map(fold) == fold(term)]["run_id"].tolist()
        flags = [] if place is None or not runs else ["--run", runs[place % len(runs)]]
        if self.command("finalize", term, *flags):
            now = {key: value for key, value in self.standing().items() if key[0] == fold(term)}
            self.frozen.setdefault(fold(term), now)
            if n_late:
                self.load_and_run(term, n_late, 900)

    @precondition(lambda self: self.frozen)
    @rule(term=SPELLINGS, void=st.booleans())
    def reopen(self, term, void):
        was_final = self.frozen.pop(fold(term), None) is not None
        assert self.command("finalize", term, "--reopen", *NEVER_SENT * void) == was_final

    @rule(term=SPELLINGS, void=st.booleans())
    def retire_or_restore(self, term, void):
        if fold(term) in self.retired:
            assert self.command("retire", term, "--undo")
            self.retired.remove(fold(term))
        elif self.command("retire", term, *NEVER_SENT * void):
            assert fold(term) not in self.frozen
            self.retired.add(fold(term))

    @rule(place=PLACES, from_source=st.booleans())
    def forget(self, place, from_source):
        if people := sorted(self.standing()):
            cohort, person = people[place % len(people)]
            assert self.command(
                "forget", person, "--cohort", cohort, *["--from-source"] * from_source
            )
            self.erased.add((cohort, person))

    @precondition(lambda self: not self.is_pruned)
    @rule()
    def prune(self):
        self.is_pruned = True
        assert self.command("prune", "--keep-days", 0)

    @invariant()
    def decisions_stay_as_they_were_told(self):
        now = self.standing()
        assert not self.erased & now.keys()
        assert not self.retired & {cohort for cohort, _ in now}
        for cohort, told in self.frozen.items():
            assert {k: v for k, v in told.items() if k not in self.erased}.items() <= now.items()
            told |= {key: value for key, value in now.items() if key[0] == cohort}

    @invariant()
    def it_verifies_and_the_views_agree_with_the_ledger(self):
        if len(self.school.table("current_runs")):
            self.school.do("verify")
        with open_results(self.school.policy) as results:
            states = results.ledger.states().values()
        shown = self.school.table("cohort_states").fillna("")
        assert set(shown[["cohort", "phase", "run_id"]].itertuples(False, None)) == {
            (state.key.name, state.phase, state.standing_run_id or "") for state in states
        }
        assert {state.key.folded for state in states if state.is_final} == self.frozen.keys()

    @invariant()
    def the_copy_equals_the_database_or_status_says_so(self):
        def rows(path):
            with duckdb.connect(path, read_only=True) as connection:
                return [
                    connection.sql(f"FROM northstar.{name} ORDER BY ALL").fetchall()
                    for name in COMPARED
                ]

        is_equal = rows(self.school.published) == rows(self.school.policy.database_path)
        self.done["stale"] += not is_equal
        assert is_equal != ("copy is stale" in self.school.cli("status").out)


def explore(machine, number, n_offices, n_steps):
    """Take new machines through random steps, and count what they did."""
    how = settings(
        max_examples=n_offices,
        stateful_step_count=n_steps,
        deadline=None,
        database=None,
        phases=[Phase.generate],  # shrinking would take an hour
        suppress_health_check=list(HealthCheck),
    )
    done = Counter()
    run_state_machine_as_test(seed(number)(lambda: machine(done)), settings=how)
    return +done
