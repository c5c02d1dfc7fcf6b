"""What of a policy shapes a result."""

import hashlib
import json

from northstar.errors import PolicyError
from northstar.policy.schema import Policy

_SHAPING_NO_RANK = (
    "database",
    "schedule",
    "runtime",
    "cohorts",
    "selection",
    "offers",
    "publish",
    "retention",
)


def policy_fingerprint(policy: Policy) -> str:
    """Hash the settings that shape a result. Comments and the schedule do not."""
    settings = policy.model_dump(
        exclude_defaults=True,
        exclude=dict.fromkeys(_SHAPING_NO_RANK, True) | {"source": {"events", "capacities"}},
        warnings=False,
    )
    suite = suite_text(policy) if policy.validation.suite else None
    shaping: list[object] = [settings, policy.selection.ties, policy.selection.seed, suite]
    # A key that [selection] gains shapes a result too, and changes no hash while it is unset.
    known = {"alpha", "seats", "budget", "over_budget", "ties", "seed"}
    shaping += policy.selection.model_dump(exclude=known, exclude_defaults=True).items()
    return hashlib.sha256(json.dumps(shaping).encode()).hexdigest()[:32]


def suite_text(policy: Policy) -> str:
    """Return the text of the user's own expectation suite."""
    path = policy.resolve(policy.validation.suite or "")
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        why = getattr(error, "strerror", "it is not UTF-8")
        raise PolicyError(f"{policy.where('validation')}: cannot read {path}: {why}.") from None
