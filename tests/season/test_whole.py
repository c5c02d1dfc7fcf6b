"""A season on real data against a plain simulation, and the room that a night takes."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from northstar.runs import utc_now
from northstar.tables import TABLES
from northstar_flows.score_cohorts import score_cohorts
from tests.clock import days_later
from tests.requirements import ROOT, shared
from tests.school import School, pupils

pytestmark = pytest.mark.unpublished


SEATS, OVER, DAYS = 120, 0.1, 2.5


class Desk:
    """The rules of a season, written out the obvious way."""

    def __init__(self, weights, people):
        self.weights, self.distance, self.status, self.deadline = weights, {}, {}, {}
        for person, record in people.iterrows():
            self.arrive(person, record)

    def judge(self, record):
        value = record[self.weights.index].replace({"yes": 0, "no": 1}).astype(float)
        z = (value - self.weights["scale_min"]) / (
            self.weights["scale_max"] - self.weights["scale_min"]
        )
        gap = z.where(self.weights["direction"] == "down", 1 - z)
        return round((gap.clip(0, 1) * self.weights["psi"]).sum(), 10)

    def arrive(self, person, record):
        self.distance[person], self.status[person] = self.judge(record), "waiting"

    def having(self, *statuses):
        return sorted((p for p in self.status if self.status[p] in statuses), key=self.distance.get)

    def hear(self, day, person, event, record):
        now = self.status.get(person)
        if event == "corrected":
            self.distance[person] = self.judge(record)
        elif event == "granted" and now not in (None, "offered", "accepted"):
            self.status[person], self.deadline[person] = "offered", day + DAYS
        elif (event, now) in {
            *(("accepted", "offered"), ("declined", "offered"), ("declined", "accepted")),
            *(("revoked", each) for each in ("offered", "accepted", "waiting")),
        } or (event == "withdrawn" and now):
            self.status[person] = event

    def night(self, day, seats):
        for person in self.having("offered"):
            if self.deadline[person] < day:
                self.status[person] = "expired"
        n_free = int(seats * (1 + OVER) + 1e-9) - len(self.having("offered", "accepted"))
        for person in self.having("waiting")[: max(n_free, 0)]:
            self.status[person], self.deadline[person] = "offered", day + DAYS


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_api")
def test_a_season_in_boston(tmp_path):
    policy = (ROOT / "examples" / "boston_hmda.toml").read_text()
    policy = policy.replace('alpha = "historical"', f"seats = {SEATS}")
    office, rng, seats = School(tmp_path, policy=None), np.random.default_rng(0), SEATS
    office.path.write_text(policy)
    office.add(f'[offers]\nlate = "waitlist"\nreply_days = {DAYS}\nover_offer = {OVER}')
    frame = pd.read_csv(shared("boston_hmda.csv"), dtype={"rownames": str})
    people = frame[1900:].drop_duplicates(["pirat", "hirat", "lvrat"]).set_index("rownames")
    people, to_come = people[:-32].copy(), people[-32:]
    office.put("history", frame[:1900])
    office.put("applications", people.reset_index())
    score_cohorts(office.path)
    office.do("finalize", "all")
    told = office.decisions().set_index("applicant_id")["is_selected"]
    desk, events = Desk(office.table("current_weights").set_index("feature"), people), []
    desk.night(0, seats)

    for day in range(1, 9):
        for person, record in to_come[4 * day - 4 : 4 * day].iterrows():
            people.loc[person] = record
            desk.arrive(person, record)
        pools = {
            "accepted": (desk.having("offered"), 25),
            "declined": (desk.having("offered", "accepted"), 6),
            "withdrawn": (desk.having("waiting", "accepted"), 4),
            "granted": (desk.having("waiting", "expired"), 1),
            "revoked": (desk.having("accepted", "waiting"), 1),
            "corrected": (desk.having("waiting", "offered"), 3),
        }
        heard = [
            (p, e) for e, (pool, n) in pools.items() for p in rng.permutation(pool)[:n].tolist()
        ]
        heard += [("nobody", "accepted"), (desk.having("waiting")[0], "accepted")]
        for minute, at in enumerate(rng.permutation(len(heard))):
            person, event = heard[at]
            if event == "corrected":
                people.loc[person, ["pirat", "lvrat"]] = rng.uniform(0.05, [0.7, 1])
            moment = utc_now() + timedelta(days=day - 0.9, minutes=minute)
            events.append((person, event, moment, "A loan officer", "On appeal"))
            desk.hear(day, person, event, people.loc[person] if person in people.index else None)
        if day in (4, 6):
            office.edit(
                f"seats = {seats}", f"seats = {(seats := seats + (20 if day == 4 else -30))}"
            )
        columns = ["rownames", "event", "occurred_at", "actor", "reason"]
        office.put(
            "applicant_events",
            pd.DataFrame(events, columns=columns).sample(frac=1, random_state=day),
        )
        office.put("applications", people.reset_index())
        with days_later(day):
            score_cohorts(office.path)
        desk.night(day, seats)
        assert office.offers()["status"].to_dict() == desk.status, day
        distances = [desk.distance[person] for person in office.waiting()]
        assert distances == sorted(distances), day

    assert len(set(desk.status.values())) == 7
    assert office.decisions().set_index("applicant_id")["is_selected"][told.index].equals(told)
    office.do("verify")


@pytest.mark.slow
@pytest.mark.no_shortcuts
def test_a_night_of_100_events_among_100_000_stores_rows_for_the_events(tmp_path):
    school = School(tmp_path)
    school.edit("seats = 10", "seats = 20000")
    school.put("applications", pupils(100_000, "2027-Fall", "A"))
    school.run_one()
    school.do("finalize", "2027-Fall")
    offered, waiting, by = school.having("offered"), school.waiting(), (None, "The dean", "Appeal")
    school.tell(
        *((person, "declined") for person in offered[:50]),
        *((person, "accepted") for person in offered[50:80]),
        *((person, "corrected", *by) for person in waiting[-15:]),
        *((person, "granted", *by) for person in waiting[5000:5005]),
    )
    school.sql(f"UPDATE applications SET essay = 100 WHERE id IN {tuple(waiting[-15:])}")

    def n_rows():
        return sum(school.sql(f"SELECT count(*) FROM northstar.{name}")[0][0] for name in TABLES)

    before, run = n_rows(), school.run_one("unchanged")
    assert (run.n_events, run.n_offers) == (100, 45)
    assert n_rows() - before < 400
