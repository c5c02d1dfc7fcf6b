"""The policy: its schema, its file, and features written in SQL."""

from northstar.policy.schema import Policy
from northstar.policy.sections import Feature, Gates, Offers, Protected, Schedule

__all__ = ["Feature", "Gates", "Offers", "Policy", "Protected", "Schedule"]
