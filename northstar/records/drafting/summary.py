"""What a draft has settled, in a few lines for the terminal."""

from collections.abc import Iterator

from northstar.errors import counted
from northstar.policy import Policy
from northstar.records.drafting.text import Draft, toml

_NOT_GIVEN = "not given yet"


def summarize(policy: Policy, draft: Draft) -> Iterator[str]:
    """Yield a line for each choice, and say which of them are guesses."""
    source, cost = policy.source, policy.selection.cost
    topics: dict[str, list[str]] = {
        "id": [source.id if draft.has_id else "none, so rows are numbered"],
        "label": [source.label or "none, so applicants are ranked by a formula"],
        **{meaning: _counts(draft, meaning) for meaning in ("selected", "refused", "undecided")},
        "cohort": [f"{source.cohort}, each ranked apart" if source.cohort else "none"],
        "updated": [f"{source.updated_at}, the latest row wins"] if source.updated_at else [],
        "capacity": [_capacity(policy)],
        "cost": [cost] if cost else [],
        "protected": [", ".join(policy.protected) or "none"],
        "features": [_feature(policy, name) for name in policy.features],
        "left out": [f"{', '.join(names)}: {why}" for why, names in draft.left_out.items()],
    }
    for topic, lines in topics.items():
        for at, line in enumerate(lines):
            is_guess = topic in draft.guessed or (
                topic == "features" and list(policy.features)[at] in draft.guessed_features
            )
            is_guess = is_guess and line != _NOT_GIVEN
            title = "" if at else f"{topic}:"
            yield f"  {title:<11}{line}{' (a guess)' if is_guess else ''}"


def _capacity(policy: Policy) -> str:
    selection, sizes = policy.selection, []
    if selection.seats is not None:
        sizes.append(counted(selection.seats, "seat"))
    if selection.budget is not None:
        sizes.append(f"a budget of {selection.budget:,f}")
    if selection.alpha == "historical":
        sizes.append("the same share as in the past")
    elif selection.alpha is not None:
        sizes.append(f"a share of {selection.alpha}")
    if not sizes:
        return _NOT_GIVEN
    return " and ".join(sizes) + (" in each cohort" if policy.source.cohort else "")


def _counts(draft: Draft, meaning: str) -> list[str]:
    counts = draft.labels.get(meaning, {})
    told = [f"{toml(v) if v else 'a blank'} in {counted(n, 'row')}" for v, n in counts.items()]
    return [", ".join(told)] if told else []


def _feature(policy: Policy, name: str) -> str:
    feature = policy.features[name]
    if feature.levels:
        return f"{name}, from worst to best: {', '.join(map(toml, feature.levels))}"
    scale = f" ({' to '.join(map(toml, feature.scale))})" if feature.scale else ""
    return f"{name}{scale}, {'higher' if feature.direction == 'up' else 'lower'} is better"
