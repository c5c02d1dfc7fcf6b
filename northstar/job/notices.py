"""What someone should know about a ranked cohort before they act on it."""

import pandas as pd

from northstar.errors import Notice, counted
from northstar.job.rank_cohort import Competition
from northstar.policy import Policy

_MOSTLY_CAPPED = 0.5
_FAR_OUTSIDE = 3  # widths of the scale, beyond either end


def cohort_notices(policy: Policy, competition: Competition, moved: pd.DataFrame) -> list[Notice]:
    """Return the warnings on a ranked cohort. `moved` is its drift."""
    ranking, notices = competition.ranking, []
    n, n_tied = len(ranking.rank), int(ranking.is_tied_at_cutoff.sum())
    if competition.seats > n:
        message = (
            f"{counted(competition.seats, 'seat')} for {counted(n, 'applicant')}: all are selected."
        )
        notices.append(Notice("more_seats_than_applicants", message))
    if n_tied:
        n_in = int(ranking.is_selected[ranking.is_tied_at_cutoff].sum())
        message = (
            f"{n_tied:,} applicants stand equal at the cutoff. By ties = "
            f'"{policy.selection.ties}", {n_in:,} of them are selected.'
        )
        notices.append(Notice("tie_at_cutoff", message))
    for attribute in competition.attributes:
        names = [name.casefold() for name in attribute.categories or ()]
        initials = {name[0] for name in names if len(name) > 2 and name.isalpha()}
        if initials.intersection(names):
            message = (
                f'"{attribute.name}" has an initial and a word that begins with it, and they are '
                "audited as two groups. If they are one, merge them under [aliases]."
            )
            notices.append(Notice("similar_categories", message))
    for row in moved[
        (moved["share_capped"] > _MOSTLY_CAPPED) & (competition.model.psi > 0)
    ].itertuples():
        message = (
            f'{row.share_capped:.0%} of the cohort\'s "{row.feature}" lies outside its scale. '
            "Check that the history and the applications use the same unit."
        )
        notices.append(Notice("mostly_capped", message))
    return notices + _wild_values(policy, competition)


def _wild_values(policy: Policy, competition: Competition) -> list[Notice]:
    """Point out likely slips in the features whose policy says nothing of their extent."""
    z = competition.model.scale.uncapped(competition.applicants.values)
    counts = ((z < -_FAR_OUTSIDE) | (z > 1 + _FAR_OUTSIDE)).sum(axis=0) * (
        competition.model.psi > 0
    )
    return [
        Notice(
            "far_outside_scale",
            f'For {counted(int(n), "applicant")}, "{name}" lies far outside anything in the '
            "history, as a typing error or another unit would, and is scored all the same. Give "
            "it a range = [low, high] to have such records set aside.",
        )
        for (name, feature), n in zip(policy.features.items(), counts, strict=True)
        if n and not (feature.range or feature.scale or feature.levels)
    ]
