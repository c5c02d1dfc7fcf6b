"""The whole policy, whose sections have been checked against each other."""

from typing import Self

from pydantic import model_validator

from northstar.policy import checks
from northstar.policy.settings import Settings


class Policy(Settings):
    """Everything that decides how applicants are ranked."""

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        checks.check(self)
        return self
