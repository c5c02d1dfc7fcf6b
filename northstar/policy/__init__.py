"""The policy: its schema, its file, and features written in SQL."""

from northstar.policy.schema import Policy
from northstar.policy.sections import Capacity, Feature, Gates, Offers, Protected, Schedule

__all__ = ["Capacity", "Feature", "Gates", "Offers", "Policy", "Protected", "Schedule"]
