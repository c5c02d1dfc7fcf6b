"""The policy under which a final cohort's late applicants are judged."""

from datetime import date

from northstar.errors import PolicyError
from northstar.policy.file import parse_policy
from northstar.policy.schema import Policy
from northstar.policy.sections import Feature

# Where the records live and how they are checked can be mended. What scores them cannot.
_MENDABLE = ("database", "source", "aliases", "runtime", "validation", "gates", "offers")


def frozen_policy(text: str, ranked_on: date, today: Policy) -> Policy:
    """Return the stored policy `text`, with today's settings where those shape no score."""
    frozen = parse_policy(text, today.path)
    if frozen.has_choices != today.has_choices:
        raise PolicyError(
            f"{today.where('source')}: a final cohort was ranked "
            f"{'with' if frozen.has_choices else 'without'} choices. Put that back, or give the "
            "new round a policy name of its own."
        )
    frozen._frozen_on = ranked_on
    features = {
        name: _with_wider_range(feature, today.features.get(name))
        for name, feature in frozen.features.items()
    }
    mended = {key: getattr(today, key) for key in _MENDABLE}
    return frozen.model_copy(update=mended | {"features": features})


def _with_wider_range(frozen: Feature, today: Feature | None) -> Feature:
    """A range that was too narrow can be mended. A narrower one is for later cohorts."""
    if today is None or today.sql != frozen.sql or today.levels or frozen.range is None:
        return frozen
    ends = [*frozen.range, *(today.range or ())]
    return frozen.model_copy(update={"range": today.range and [min(ends), max(ends)]})
