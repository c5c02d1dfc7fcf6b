"""What an office gives out, and by which rules. The state machines run under any one of these.

A scheme writes its part of the policy, adds its columns to the applications, and says what is
true of new offers. Each row of offers has the columns of `Season.offers`.
"""

import math
from decimal import Decimal

LIVE = ("offered", "accepted")


class Seats:
    """Everyone competes, and the best get the seats."""

    selection = "seats = 5"
    sections = ""
    reserved = 0  # seats of each cohort

    def capacity(self, size):
        """Return a cohort's section, for a size from 0 to 12."""
        return f"seats = {size}"

    def columns(self, n):
        """Return the further columns of `n` new applications."""
        return {}

    def correction(self, number):
        """Return a change to one application, for a number from 0 to 99."""
        return f"essay = {number}"

    def check_results(self, school, done):
        """Check what stands, after any step."""

    def check_new_offers(self, season, cohort, theirs, new):
        """Check the offers that the job has just made, beside all `theirs` of that cohort."""

        def is_on_top(row):
            return season.late == "cutoff" and row.is_late and row.is_selected

        for row in new:
            assert not passed_over(row, theirs), "someone was skipped"
        if not all(map(is_on_top, new)):
            frozen = season.of_cohort("current_runs", cohort)["seats"].item()
            seats = max(frozen, season.school.policy.capacity_of(cohort).seats)
            n_live = sum(row.status in LIVE and not is_on_top(row) for row in theirs)
            assert n_live <= math.floor(seats * (1 + season.over_offer)), "too many offers"


class Reserves(Seats):
    """One seat is reserved. Membership goes by the id, which no correction changes."""

    reserved = 1
    sections = """
        [reserves.rural]
        sql = "rural = 'yes'"
        seats = 1
        basis = "Senate resolution 14"
    """

    def capacity(self, size):
        return f"seats = {max(size, self.reserved)}"

    def columns(self, n):
        return {"rural": ["no" if place % 4 else "yes" for place in range(n)]}

    def check_new_offers(self, season, cohort, theirs, new):
        def is_member(row):
            return int(row.applicant_id[-2:]) % 4 == 0

        for row in new:
            passed = passed_over(row, theirs)
            assert not any(map(is_member, passed) if is_member(row) else passed), "one was skipped"
            season.done["through a reserve"] += bool(passed)
        statuses = {row.status for row in theirs if is_member(row)}
        assert "waiting" not in statuses or statuses.intersection(LIVE), "the reserve fell short"


class Budget(Seats):
    """Those who reach a pass mark compete for money, in cents."""

    PASS_MARK = 25
    sections = f"""
        [eligibility.pass_mark]
        sql = "essay >= {PASS_MARK}"
        reason = "The essay is under the pass mark."
    """

    def __init__(self, over_budget):
        self.skips = over_budget == "skip"
        self.selection = f"""budget = 500.10
            cost = "asked"
            over_budget = "{over_budget}"
            tie_breaks = ["asked:down"]"""

    def capacity(self, size):
        return f"budget = {size * 125}.05"

    def columns(self, n):
        return {"asked": [(3_010 + (n + place) * 7_919 % 16_000) / 100 for place in range(n)]}

    def correction(self, number):
        return f"essay = {number}, asked = {20 + number * 37 % 200}.10"

    def check_results(self, school, done):
        for result, essay in school.sql(
            """SELECT if(is_selected, 'selected', 'ranked'), value FROM northstar.current_decisions
            JOIN northstar.current_feature_values USING (run_id, applicant_id)
            WHERE feature = 'essay'"""
        ):
            assert essay >= self.PASS_MARK, f"someone ineligible was {result}"
        for budget, spent, asked in school.sql(
            """SELECT budget, spent, sum(cost) FROM northstar.current_runs
            JOIN northstar.current_decisions USING (run_id)
            JOIN northstar.current_rule_values USING (run_id, applicant_id)
            WHERE is_selected AND NOT is_late GROUP BY run_id, budget, spent"""
        ):
            assert asked <= spent <= budget, "a run overspent"
        done["someone is ineligible"] += len(school.table("current_ineligible")) > 0

    def check_new_offers(self, season, cohort, theirs, new):
        totals = season.of_cohort("current_offer_totals", cohort)
        run = season.of_cohort("current_runs", cohort)
        budget = cents((totals if len(totals) else run)["budget"].iloc[0])
        left = budget * (1 + Decimal(str(season.over_offer)))
        left -= sum(cents(row.cost) for row in theirs if row.status in LIVE)
        left -= season.money_of_the_erased(cohort)
        assert left >= 0, "the job overspent"

        for row in new:
            assert not row.fails_a_rule, "someone ineligible got an offer"
            for other in passed_over(row, theirs):
                assert self.skips, "someone was skipped"
                assert other.cost > row.cost, "someone was skipped for one who asks for as much"
                season.done["skipped"] += 1
        waiting = [row for row in theirs if row.status == "waiting" and not row.fails_a_rule]
        waiting.sort(key=lambda row: row.waitlist_position)
        # Equals have their turn together, and can be too many for what is left.
        if len(totals) and len({(row.distance, row.cost) for row in waiting}) == len(waiting):
            for row in waiting if self.skips else waiting[:1]:
                assert cents(row.cost) > left, "money lies idle"


def cents(amount):
    return Decimal(f"{amount:.2f}")


def passed_over(row, theirs):
    """Return those who still wait and rank above `row`. A correction leaves no rank to go by."""
    waiting = [each for each in theirs if each.status == "waiting" and not each.is_corrected]
    return [] if row.is_corrected else [each for each in waiting if each.rank < row.rank]
