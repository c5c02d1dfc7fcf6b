"""A released import path."""

from northstar.policy.file import load_policy, parse_policy

__all__ = ["load_policy", "parse_policy"]
