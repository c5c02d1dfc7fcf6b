"""Rounds with choices, and reserves, each against the run that lacks them."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import pandas as pd

from benchmarks.cohorts import prepare
from benchmarks.measuring import command, table, target, timed
from northstar.allocation.capacity import Capacity
from northstar.allocation.matching import Applications, match
from northstar.allocation.order import Order, ranks_of
from northstar.arrays import Ints

N_PEOPLE, N_PROGRAMMES, N_CHOICES = 500_000, 2_000, 6
_HISTORY = 1000  # short, since a long fit that both share would flatter a ratio
_NATIONAL = """name = "benchmark"
database = "benchmark.duckdb"
source = { id = "id", choices = "choices" }
weights = { method = "given" }
features.exam = { direction = "up", scale = [0, 100], weight = 0.7 }
features.school = { direction = "up", scale = [0, 100], weight = 0.3 }
eligibility.pass_mark = { sql = "exam >= 20", reason = "The exam mark is under 20." }
selection = { tie_breaks = ["exam:up"] }
protected.gender = {}
"""
# Four that overlap.
_RESERVES = {
    "women": "gender = 'female'",
    "young": "age < 25",
    "minority": "ethnicity IN ('D', 'E', 'F')",
    "older": "age >= 60 OR ethnicity = 'E'",
}


def choices(n_people: int, n_programmes: int, n_choices: int) -> Ints:
    """Return each person's distinct choices. Some programmes are five times as popular."""
    rng, popularity = np.random.default_rng(0), np.linspace(1, 5, n_programmes)
    found = rng.choice(n_programmes, (n_people, n_choices), p=popularity / popularity.sum())
    while (again := np.flatnonzero((np.diff(np.sort(found)) == 0).any(axis=1))).size:
        found[again] = rng.choice(n_programmes, (len(again), n_choices))
    return found


def add_choices(folder: Path, n_programmes: int, n_choices: int, share: float) -> None:
    """Give a database's applicants choices, and seats for a `share` of them."""
    names = np.array([f"P{number:04d}" for number in range(n_programmes)])
    with duckdb.connect(folder / "benchmark.duckdb") as connection:
        people = connection.table("applications").df()
        chosen = names[choices(len(people), n_programmes, n_choices)].tolist()
        connection.execute("DROP TABLE applications")
        connection.from_df(people.assign(choices=list(map(";".join, chosen)))).create(
            "applications"
        )
        seats = round(share * len(people) / n_programmes)
        connection.from_df(pd.DataFrame({"cohort": names, "seats": seats})).create("capacities")


def prepare_national(folder: Path, n_people: int, n_programmes: int) -> Path:
    rng = np.random.default_rng(1)
    people = {"id": [f"A{number:07d}" for number in range(n_people)]}
    people |= {name: rng.integers(0, 1001, n_people) / 10 for name in ("exam", "school")}
    people["gender"] = rng.choice(["f", "m"], n_people)
    folder.mkdir()
    with duckdb.connect(folder / "benchmark.duckdb") as connection:
        connection.from_df(pd.DataFrame(people)).create("applications")
    add_choices(folder, n_programmes, N_CHOICES, 0.6)
    (path := folder / "northstar.toml").write_text(_NATIONAL)
    return path


def matching_alone() -> float:
    """Return the seconds that deferred acceptance takes on the national round."""
    programme = choices(N_PEOPLE, N_PROGRAMMES, N_CHOICES).ravel()
    person, preference = np.divmod(np.arange(len(programme)), N_CHOICES)
    rank = ranks_of(np.argsort(np.random.default_rng(1).random(N_PEOPLE)[person]))
    order, seats = Order(rank * 1.0, rank, rank, np.empty(0)), round(0.6 * N_PEOPLE / N_PROGRAMMES)
    applications, capacity = (
        Applications(person, programme, preference * 1.0),
        Capacity(seats=seats),
    )
    return timed(
        lambda: match(applications, lambda _, rows: capacity.choose(order, rows, n_seats=seats))
    )[0]


def main() -> None:
    with TemporaryDirectory() as scratch:
        home, root = {"PREFECT_HOME": str(Path(scratch, "prefect"))}, Path(__file__).parents[1]

        def run(policy: Path) -> tuple[float, float]:
            folder = shutil.copytree(policy.parent, Path(scratch, "copy"))
            measured = command("northstar run", folder, **home)
            shutil.rmtree(folder)
            return measured

        def by_turns(policies: dict[str, Path]) -> dict[str, tuple[float, float]]:
            """Return each one's median of three, as the machine's speed drifts."""
            turns = [{name: run(each) for name, each in policies.items()} for _ in range(3)]
            return {name: sorted(turn[name] for turn in turns)[1] for name in policies}

        command("python -m benchmarks.floor", root, **home)  # makes its database
        found = {"the empty flow": command("python -m benchmarks.floor", root, **home)}

        single = prepare(Path(scratch, "one"), 20_000, _HISTORY)
        policy = prepare(Path(scratch, "small"), 5_000, _HISTORY)
        policy.write_text(
            policy.read_text()
            .replace("[source]", '[source]\nchoices = "choices"')
            .replace("alpha = 0.3", "")
        )
        add_choices(policy.parent, 200, 4, 0.6)
        found |= by_turns({"one cohort of 20,000": single, "200 programmes of 100": policy})
        national = prepare_national(Path(scratch, "national"), N_PEOPLE, N_PROGRAMMES)
        found["the national round"] = run(national)

        million = prepare(Path(scratch, "plain"), 10**6, _HISTORY)
        policy = prepare(Path(scratch, "reserved"), 10**6, _HISTORY)
        sections = (
            f'[reserves.{name}]\nsql = "{sql}"\nshare = 0.2\nbasis = "none"'
            for name, sql in _RESERVES.items()
        )
        policy.write_text("\n".join([policy.read_text(), *sections]))
        found |= by_turns({"a million": million, "a million, with four reserves": policy})

    rows = [(name, f"{seconds:.1f} s", f"{gib:.1f}") for name, (seconds, gib) in found.items()]
    table("Rounds and reserves", ("run", "time", "GiB"), rows)
    floor, one, small, large, plain, reserved = (seconds for seconds, _ in found.values())
    target(f"200 programmes take {small / one:.2f} times one cohort", small <= 1.5 * one, "1.5")
    target(f"The national round takes {large / floor:.1f} empty flows", large <= 10 * floor, "10")
    gib = found["the national round"][1]
    target(f"It needs {gib:.1f} GiB", gib <= 8, "8")
    print(f"- Its matching alone takes {matching_alone():.1f} s.")
    target(f"Four reserves add {reserved / plain - 1:.0%}", reserved <= 1.2 * plain, "20%")
