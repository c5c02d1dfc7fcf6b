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
from tests.cohorts.agreement import assert_surfaces_agree
from tests.cohorts.schemes import LIVE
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

    def __init__(self, done, scheme):
        super().__init__()
        self.done, self.scheme, self.is_pruned = done, scheme, False
        self.school, self.batches = School(Path(tempfile.mkdtemp())), itertools.count()
        self.frozen, self.retired, self.erased = {}, set(), set()

    def teardown(self):
        shutil.rmtree(self.school.folder)

    def standing(self):
        rows = self.school.decisions()
        keys = list(zip(rows["cohort"].map(fold), rows["applicant_id"], strict=True))
        assert len(set(keys)) == len(keys), "someone has two standing decisions"
        return dict(zip(keys, rows["is_selected"], strict=True))

    def answers(self):
        rows = self.school.table("current_results")
        keys = list(zip(rows["cohort"].map(fold), rows["applicant_id"], strict=True))
        assert len(set(keys)) == len(keys), "an application has two answers"
        return dict(zip(keys, rows["result"], strict=True))

    def decided(self):
        """Return the applications that were ranked, or found ineligible."""
        return sorted(key for key, result in self.answers().items() if result != "undecided")

    def offers(self, school=None):
        rows = (school or self.school).table(
            """(SELECT o.*, d.distance, r.cost, r.rule IS NOT NULL AS fails_a_rule
            FROM school.northstar.current_offers AS o
            JOIN school.northstar.current_results AS r USING (cohort, applicant_id)
            LEFT JOIN school.northstar.current_decisions AS d USING (cohort, applicant_id))""",
            "cohort, rank",
        )
        return {(fold(row.cohort), row.applicant_id): row for row in rows.itertuples()}

    def apply(self, n, term):
        self.school.apply(n, term, prefix="A", **self.scheme.columns(n))

    def command(self, *arguments):
        is_done = self.school.cli(*arguments).code == 0
        flags = [each for each in map(str, arguments) if each.startswith("--")]
        self.done[" ".join([arguments[0], *flags[:1]])] += is_done
        return is_done

    @initialize()
    def begin(self):
        self.edit_the_policy("Fall", 10, "lottery")
        self.apply(14, "Fall")
        self.apply(12, "Spring")
        self.run(None, False, None)

    @rule(term=SPELLINGS, n=st.integers(1, 4), maths=st.sampled_from([500, 500, 900, 5000]))
    def load_and_run(self, term, n, maths):
        rows = pupils(n, term, f"B{next(self.batches)}-")
        rows = rows.assign(maths=maths, essay=[50, 10, 50, 50][:n], **self.scheme.columns(n))
        rows.to_csv(file := self.school.folder / "more.csv", index=False)
        self.school.do("load", file, "--into", "applications")
        self.run(None, False, None)

    @rule(term=SPELLINGS, how=st.sampled_from(["term = upper(term)", "essay = 100 - essay"]))
    def change_the_table(self, term, how):
        self.school.sql(f"UPDATE applications SET {how} WHERE lower(trim(term)) = '{fold(term)}'")

    @rule(term=SPELLINGS, size=st.integers(0, 12), ties=st.sampled_from(["lottery", "exclude"]))
    def edit_the_policy(self, term, size, ties):
        ties = "lottery" if self.scheme.reserved else ties
        text = POLICY.replace("seats = 10", f'{self.scheme.selection}\nties = "{ties}"')
        text += f'{self.scheme.sections}\n[cohorts."{term}"]\n{self.scheme.capacity(size)}\n'
        text += "[validation]\nmax_quarantine_share = 0.5"
        self.school.path.write_text(f"{text}\n{self.offer_rules}")

    @rule(cohort=st.none() | SPELLINGS, force=st.booleans(), seats=st.none() | st.integers(0, 9))
    def run(self, cohort, force, seats):
        self.is_pruned = False
        for run in self.school.run(cohort=cohort, force=force, seats=seats):
            assert "defect" not in (run.error or "")
            self.done["late run" if run.n_late and run.can_stand else run.status] += 1
            if run.run_id in set(self.school.table("current_runs")["run_id"]):
                rows = self.school.table("applications")[["term", "id"]].to_numpy()
                keys = {(fold(term), id_) for term, id_ in rows if fold(term) == fold(run.cohort)}
                assert keys - self.erased <= self.answers().keys(), "an application has no answer"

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
        if people := self.decided():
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
    def each_application_has_one_answer(self):
        answers, offers = self.answers(), self.offers()
        assert not self.erased & answers.keys()
        # A correction counts in a reopened cohort too, until that is ranked anew.
        out = self.school.table("current_corrections").dropna(subset="rule")
        now_ineligible = set(zip(out["cohort"].map(fold), out["applicant_id"], strict=True))
        for key, is_selected in self.standing().items():
            assert key in answers
            if key in now_ineligible and key not in offers:
                assert answers[key] == "ineligible"
            elif key[0] not in self.frozen and key not in offers:
                assert answers[key] == ("selected" if is_selected else "refused")
        for key, row in offers.items():
            assert answers.get(key) == "selected" or row.status not in LIVE
            if key[0] in self.frozen:
                assert answers[key] != "selected" or row.status in LIVE
        self.scheme.check_results(self.school, self.done)

    @invariant()
    def every_surface_tells_the_same_answer(self):
        assert_surfaces_agree(self.school, self.done)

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


def tour(machine, scheme, steps):
    """Take a new machine through the given steps, each a rule's name and its arguments."""
    office = machine(done := Counter(), scheme)
    try:
        for name, *arguments in steps:
            getattr(office, name)(*arguments)
            for each in office.invariants:
                each.function(office)
    finally:
        office.teardown()
    return +done


def explore(machine, scheme, number, n_offices, n_steps):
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
    run_state_machine_as_test(seed(number)(lambda: machine(done, scheme)), settings=how)
    return +done
