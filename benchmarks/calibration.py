"""How often the audit has a clear finding: by chance alone, and when a gap is planted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import binom

from benchmarks import round_alarms
from benchmarks.measuring import table, target
from northstar import audit_decisions
from northstar.audit.chance import LEVEL

N_SEEDS = 400
# Each attribute's groups, as parts of everyone. The first race is the fifth that a gap is put in.
_SHARES = {
    "sex": (0.5, 0.5),
    "half": (0.2, 0.8),
    "race": (0.2, 0.5, 0.15, 0.08, 0.04, 0.02, 0.01),
    "age": (0.3, 0.3, 0.25, 0.15),
}
_SEX, _TWO, _THREE = ("sex",), ("sex", "race"), ("sex", "race", "age")


@dataclass(frozen=True)
class World:
    n: int  # in each cohort
    attributes: tuple[str, ...]
    rate: float
    n_cohorts: int = 1
    ratio: float = 1.0  # of the planted fifth's rate to everyone else's
    has_more: bool = False  # features and an outcome, for like-for-like gaps and error rates


INDEPENDENT = (
    World(100, _SEX, 0.3),
    World(100, _TWO, 0.3),
    World(100, _THREE, 0.5),
    World(300, _THREE, 0.3),
    World(1000, _TWO, 0.02),
    World(1000, _TWO, 0.95),
    World(3000, _THREE, 0.3),
    World(10_000, _SEX, 0.3),
    World(10_000, _THREE, 0.3),
    World(10_000, _THREE, 0.005),
    World(1000, _TWO, 0.3, has_more=True),
    World(1000, _TWO, 0.3, n_cohorts=3),
    World(200, _TWO, 0.05, n_cohorts=10),
    World(10, _SEX, 0.2, n_cohorts=40),
)
PLANTED = (
    World(3000, ("half",), 0.3, ratio=0.6),
    World(3000, _THREE, 0.3, ratio=0.6),
    World(100, ("half",), 0.3, n_cohorts=30, ratio=0.6),
)
# Shown with no target: the fewer are selected, the less any test can see.
PLANTED_WHERE_RARE = (World(3000, _THREE, 0.1, ratio=0.6),)


def has_clear_finding(decisions: pd.DataFrame, world: World) -> bool:
    """Say whether the audit accuses anyone of a gap. Exact counts of pairs name no attribute."""
    found = audit_decisions(
        decisions,
        decision="selected=true",
        protected=world.attributes,
        cohort="cohort" if world.n_cohorts > 1 else None,
        features=["test:up", "grade:up"] if world.has_more else [],
        outcome="repaid=true" if world.has_more else None,
        rows_are_people=True,
    ).findings_table
    return bool((found["attribute"].notna() & (found["evidence"] == "clear")).any())


def decide(world: World, seed: int) -> pd.DataFrame:
    random = np.random.default_rng([seed, world.n, len(world.attributes), int(1000 * world.rate)])
    n = world.n * world.n_cohorts
    codes = {
        name: random.choice(len(_SHARES[name]), n, p=_SHARES[name]) for name in world.attributes
    }
    cohort = np.arange(n) // world.n
    rate = np.full(n, world.rate)
    if world.n_cohorts > 1:
        rate *= np.linspace(0.5, 1.5, world.n_cohorts)[cohort]
    for name in codes.keys() & {"half", "race"}:
        rate[codes[name] == 0] *= world.ratio
    groups = {name: np.array(list("abcdefg"))[each] for name, each in codes.items()}
    frame = pd.DataFrame(groups | {"cohort": cohort, "selected": random.random(n) < rate})
    test, grade, luck = random.normal(size=(3, n))
    return frame.assign(test=test, grade=grade, repaid=luck > 0) if world.has_more else frame


def share_found(world: World, n_seeds: int = N_SEEDS) -> float:
    found = (has_clear_finding(decide(world, seed), world) for seed in range(n_seeds))
    return sum(found) / n_seeds


def _show(title: str, worlds: Sequence[World]) -> list[float]:
    found: list[float] = []

    def row(world: World) -> tuple[str, ...]:
        found.append(share_found(world))
        sizes = [len(_SHARES[name]) for name in world.attributes]
        n_groups = sum(sizes) + (sum(sizes) ** 2 - sum(size**2 for size in sizes)) // 2
        groups = f"{n_groups}, with features and an outcome" if world.has_more else f"{n_groups}"
        shape = (f"{world.n_cohorts}", f"{world.n:,}", groups, f"{world.rate:.1%}")
        return (*shape, f"{found[-1]:.1%}")

    header = ("cohorts", "people in each", "groups", "selected", "audits with a clear finding")
    table(f"{title}, {N_SEEDS} seeds a row", header, map(row, worlds))
    return found


def main() -> None:
    alarms = _show("Decisions independent of every attribute", INDEPENDENT)
    # What the worst row stays under 19 times in 20, if every row's true rate is 5%.
    allowed = binom.ppf(0.95 ** (1 / len(alarms)), N_SEEDS, LEVEL) / N_SEEDS
    mean, worst = float(np.mean(alarms)), max(alarms)
    target(f"{mean:.1%} of all these audits", mean <= LEVEL, "at most 5%")
    target(f"{worst:.1%} in the worst row", worst <= allowed, f"{allowed:.1%}, with sampling error")
    found = _show("A ratio of 0.6 in a fifth of 3,000", PLANTED + PLANTED_WHERE_RARE)
    least = min(found[: len(PLANTED)])
    target(f"Found in {least:.1%} or more where 30% or more are selected", least >= 0.9, "90%")
    round_alarms.main()


if __name__ == "__main__":
    main()
