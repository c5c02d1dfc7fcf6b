"""What a draft has settled, in a few lines for the terminal."""

from collections.abc import Iterator

from northstar.errors import counted
from northstar.policy import Policy
from northstar.records.drafting.text import Draft, toml


def summarize(policy: Policy, draft: Draft) -> Iterator[str]:
    """Yield a line for each choice, and say which of them are guesses."""
    source, seats, alpha = policy.source, policy.selection.seats, policy.selection.alpha
    if seats is not None:
        capacity = counted(seats, "seat")
    else:
        capacity = (
            "the same share as in the past" if alpha == "historical" else f"a share of {alpha}"
        )
    topics: dict[str, list[str]] = {
        "id": [source.id if draft.has_id else "none, so rows are numbered"],
        "label": [source.label or "none"],
        **{meaning: _counts(draft, meaning) for meaning in ("selected", "refused", "undecided")},
        "cohort": [f"{source.cohort}, each ranked apart" if source.cohort else "none"],
        "updated": [f"{source.updated_at}, the latest row wins"] if source.updated_at else [],
        "capacity": [f"{capacity} in each cohort" if source.cohort else capacity],
        "protected": [", ".join(policy.protected)],
        "features": [_feature(policy, name) for name in policy.features],
        "left out": [f"{', '.join(names)}: {why}" for why, names in draft.left_out.items()],
    }
    for topic, lines in topics.items():
        for at, line in enumerate(lines):
            is_guess = topic in draft.guessed or (
                topic == "features" and list(policy.features)[at] in draft.guessed_features
            )
            title = "" if at else f"{topic}:"
            yield f"  {title:<11}{line}{' (a guess)' if is_guess else ''}"


def _counts(draft: Draft, meaning: str) -> list[str]:
    counts = draft.labels.get(meaning, {})
    told = [f"{toml(v) if v else 'a blank'} in {counted(n, 'row')}" for v, n in counts.items()]
    return [", ".join(told)] if told else []


def _feature(policy: Policy, name: str) -> str:
    feature = policy.features[name]
    if feature.levels:
        return f"{name}, from worst to best: {', '.join(map(toml, feature.levels))}"
    return f"{name}, {'higher' if feature.direction == 'up' else 'lower'} is better"
