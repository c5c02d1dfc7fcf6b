"""How often a round of many programmes has a clear finding by chance alone."""

import numpy as np

from benchmarks.measuring import target
from benchmarks.rounds import choices
from northstar.allocation.matching import Applications, match
from northstar.arrays import Flags, Ints
from northstar.audit.chance import LEVEL, RATES_SHARE
from northstar.audit.groups import group_rows, make_groupings, of_programme
from northstar.audit.partition import Grouping
from northstar.job.audit_round import ROUND_SHARE
from northstar.ranking.penalty import Attribute

N_PEOPLE, N_PROGRAMMES, N_CHOICES, N_SEATS, N_SEEDS = 10_000, 200, 4, 30, 200
_SHARES = {"sex": (0.5, 0.5), "race": (0.2, 0.5, 0.2, 0.1)}


def is_clear(groupings: list[Grouping], is_selected: Flags, share: float = RATES_SHARE) -> bool:
    p = group_rows(groupings, is_selected, share=share)["p_adjusted"]
    return bool((p.to_numpy() < LEVEL).any())


def main() -> None:
    programme = choices(N_PEOPLE, N_PROGRAMMES, N_CHOICES).ravel()
    person, preference = np.divmod(np.arange(len(programme)), N_CHOICES)
    applications = Applications(person, programme, preference * 1.0)
    is_placed = match(applications, lambda _, rows: np.sort(rows)[:N_SEATS])
    competes = ~applications.is_below(is_placed)
    rivals = [np.flatnonzero(competes & (programme == at)) for at in range(N_PROGRAMMES)]
    everyone = np.arange(N_PEOPLE)
    rates = [np.isin(everyone, person[each]) for each in (is_placed, is_placed & (preference == 0))]

    def has_clear_finding(seed: int) -> bool:
        """The places stay, and the groups are drawn anew, so that they are independent."""
        random = np.random.default_rng(seed)
        attributes = [
            Attribute(name, random.choice(len(p), N_PEOPLE, p=p) * 1.0, tuple("abcd"[: len(p)]))
            for name, p in _SHARES.items()
        ]

        def groups(people: Ints) -> list[Grouping]:
            own = [each.take(people) for each in attributes]
            return make_groupings(own, [None] * len(own), np.arange(len(people)), people[:0])

        return any(is_clear(groups(everyone), each, ROUND_SHARE) for each in rates) or any(
            is_clear(of_programme(groups(person[rows]), N_PROGRAMMES), is_placed[rows])
            for rows in rivals
        )

    share = sum(map(has_clear_finding, range(N_SEEDS))) / N_SEEDS
    said = f"{share:.1%} of {N_SEEDS} rounds of {N_PROGRAMMES} programmes have a clear finding"
    target(said, share <= LEVEL, "at most 5%")


if __name__ == "__main__":
    main()
