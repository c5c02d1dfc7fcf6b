"""A policy's sections together, and what follows from them."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, field_validator

from northstar import limits
from northstar.allocation.capacity import Capacity
from northstar.allocation.reserves import Reserve
from northstar.errors import DataError, PolicyError
from northstar.policy.expressions import columns_in, reads_clock
from northstar.policy.sections import (
    Distance,
    Feature,
    Gates,
    HistoryOptions,
    IncumbentRule,
    Name,
    Offers,
    PolicySection,
    Protected,
    Publish,
    Retention,
    Runtime,
    Schedule,
    Source,
    Validation,
    Value,
    Weighting,
)
from northstar.policy.selection import (
    CapacitySection,
    CohortSection,
    Condition,
    EligibilityRule,
    ReserveSection,
    Selection,
    TieBreak,
)
from northstar.spelling import find, fold


class Settings(PolicySection):
    """All of a policy's sections, each valid in itself. A `Policy` checks that they agree."""

    name: Name
    database: Name
    source: Source
    selection: Selection = Selection()
    cohorts: dict[str, CohortSection] = Field(default={})
    aliases: dict[Name, dict[str, Value]] = Field(default={})
    incumbents: dict[Name, IncumbentRule] = Field(default={})
    weights: Weighting = Weighting()
    distance: Distance = Distance()
    history: HistoryOptions = HistoryOptions()
    validation: Validation = Validation()
    gates: Gates = Gates()
    offers: Offers = Offers()
    publish: Publish = Publish()
    retention: Retention = Retention()
    schedule: Schedule = Schedule()
    runtime: Runtime = Runtime()
    features: Annotated[dict[Name, Feature], Field(min_length=1, max_length=limits.MAX_FEATURES)]
    protected: dict[Name, Protected] = Field(default={}, max_length=limits.MAX_PROTECTED)
    eligibility: dict[Name, EligibilityRule] = Field(default={}, max_length=limits.MAX_RULES)
    reserves: dict[Name, ReserveSection] = Field(default={}, max_length=limits.MAX_COHORTS)

    _path: Path = PrivateAttr(default=Path("northstar.toml"))
    _text: str = PrivateAttr(default="")
    _frozen_on: date | None = PrivateAttr(default=None)
    # The rows of the table of capacities, by folded cohort; for one that is unusable, why.
    _listed: Mapping[str, CapacitySection | str] = PrivateAttr(default={})
    _listed_names: tuple[str, ...] = PrivateAttr(default=())
    _idle: Mapping[str, Feature] = PrivateAttr(default={})  # features that this cohort leaves out

    @property
    def path(self) -> Path:
        """The file that the policy was read from."""
        return self._path

    @property
    def text(self) -> str:
        """The file's text, comments included."""
        return self._text

    @property
    def frozen_on(self) -> date | None:
        """For the policy of a final cohort, the day on which that was ranked."""
        return self._frozen_on

    @property
    def database_path(self) -> Path:
        return self.resolve(self.database)

    @property
    def columns(self) -> list[str]:
        """Every source column that the policy names."""
        source = self.source
        roles = [source.id, source.label, source.cohort, source.updated_at, *self.protected]
        roles += [source.preference, *(source.choices or ())]
        inputs = [column for feature in self.features for column in self.inputs(feature)]
        named = [*roles, *inputs, *self.audited_columns]
        ruled = [name for name in self.rule_columns if not find(name, filter(None, named))]
        return list(dict.fromkeys(filter(None, [*named, *ruled])))

    @property
    def has_history(self) -> bool:
        return self.source.label is not None

    @property
    def has_choices(self) -> bool:
        """Whether the cohorts are the programmes of one round."""
        return bool(self.source.choices or self.source.preference)

    @property
    def tie_breaks(self) -> list[TieBreak]:
        """Those of all cohorts, each once."""
        own = (each for section in self.cohorts.values() for each in section.tie_breaks or ())
        return list({each.column: each for each in (*self.selection.tie_breaks, *own)}.values())

    @property
    def conditions(self) -> dict[str, Condition]:
        """The rules of eligibility and the reserves, by their sections."""
        rules = {f"eligibility.{name}": each for name, each in self.eligibility.items()}
        return {**rules, **{f"reserves.{name}": each for name, each in self.reserves.items()}}

    def lottery_of(self, cohort: str) -> str:
        """Return the name that a cohort's tickets are drawn under. A round has one lottery."""
        return "round" if self.has_choices else cohort

    def for_cohort(self, cohort: str) -> Self:
        """Return the policy with a cohort's own weights, tie-breaks and reserves, and no others."""
        own, changes = self.cohorts.get(find(cohort, self.cohorts) or ""), dict[str, Any]()
        if any(each.weights is not None for each in self.cohorts.values()):
            given = {
                find(name, self.features): w for name, w in ((own and own.weights) or {}).items()
            }
            changes["features"] = {
                name: feature.model_copy(update={"weight": weight})
                for name, feature in self.features.items()
                if (weight := given.get(name, feature.weight))
            }
        if own and own.tie_breaks is not None:
            changes["selection"] = self.selection.model_copy(update={"tie_breaks": own.tie_breaks})
        if any(each.cohorts for each in self.reserves.values()):
            changes["reserves"] = {
                k: each for k, each in self.reserves.items() if each.applies_to(cohort)
            }
        if not changes:
            return self
        policy = self.model_copy(update=changes)
        policy._idle = {**self._idle, **self.features}
        return policy

    @property
    def stated_weights(self) -> tuple[float, ...]:
        """The features' weights under the method "given"; under any other, 1 for each."""
        is_given = self.weights.method == "given"
        return tuple(each.weight or 0.0 if is_given else 1.0 for each in self.features.values())

    @property
    def rule_columns(self) -> dict[str, str]:
        """What the rules of selection read, each with a section that names it.

        A name that the table lacks may be that of a feature with `sql`.
        """
        named = [self.selection.cost, *(each.column for each in self.tie_breaks)]
        found = dict.fromkeys(filter(None, named), "selection")
        for section, rule in self.conditions.items():
            found |= dict.fromkeys(rule.columns, section)
        return {
            column: section
            for place, (column, section) in enumerate(found.items())
            if not find(column, list(found)[:place])
        }

    def is_derived(self, name: str) -> bool:
        """Say whether a name is that of a feature with `sql`."""
        return (feature := self._feature(name)) is not None and feature.sql is not None

    def _feature(self, name: str) -> Feature | None:
        features = {**self._idle, **self.features}
        return features.get(find(name, features) or "")

    @property
    def reads_capacities(self) -> bool:
        """Whether capacities come from a table, if there is one."""
        is_given = any(each.is_given for each in (self.selection, *self.cohorts.values()))
        return "capacities" in self.source.model_fields_set or not is_given

    def with_capacities(self, listed: Mapping[str, CapacitySection | str]) -> Self:
        """Return the policy with the rows of its table of capacities."""
        policy = self.model_copy()
        policy._listed_names = tuple(listed)
        policy._listed = {fold(name): row for name, row in listed.items()}
        return policy

    @property
    def named_cohorts(self) -> list[str]:
        """Those that have a section, or a row in the table of capacities."""
        return [*self.cohorts, *self._listed_names]

    def is_listed(self, cohort: str) -> bool:
        """Say whether the table of capacities has a row for a cohort."""
        return fold(cohort) in self._listed

    @property
    def audited_columns(self) -> list[str]:
        """The columns that only the incumbents' audits read. A table may lack them."""
        named = (column for each in self.incumbents.values() for column in each.columns)
        return [column for column in named if not find(column, [self.source.label or ""])]

    def resolve(self, path: str) -> Path:
        """Return the full form of a path that is given relative to the policy file."""
        return (self._path.parent / Path(path).expanduser()).resolve()

    def where(self, section: str) -> str:
        """Return how a message points to a section: `northstar.toml [source]`."""
        return f"{self._path.name} [{section}]"

    def inputs(self, feature: str) -> tuple[str, ...]:
        """Return the source columns that a feature is made from."""
        found = self._feature(feature)
        return columns_in(found.sql) if found and found.sql else (feature,)

    def capacity_of(self, cohort: str) -> Capacity:
        """Return a cohort's capacity, which may not be given.

        Its own section counts before its row in the table, and that before the default.
        """
        row = self._listed.get(fold(cohort))
        if isinstance(row, str):
            raise DataError(row)
        reserves = tuple(
            Reserve(name, each.share, each.seats)
            for name, each in self.reserves.items()
            if each.applies_to(cohort)
        )
        capacity = Capacity(
            ties=self.selection.ties, reserves=reserves, reserve_rule=self.selection.reserve_rule
        )
        for section in (self.selection, row, self.cohorts.get(find(cohort, self.cohorts) or "")):
            if section is not None:
                over_budget = section.over_budget or capacity.over_budget
                capacity = replace(capacity.under(section.size), over_budget=over_budget)
        return capacity

    def require_no_clock(self) -> None:
        """Refuse to rank by a feature that changes by itself. Such a policy still opens."""
        for name, feature in self.features.items():
            if feature.sql and reads_clock(feature.sql):
                raise PolicyError(
                    f"{self.where(f'features.{name}')}: sql must not depend on the clock, or "
                    "decisions would change by themselves. Count from a fixed day, as in "
                    "age(DATE '2027-09-01', born)."
                )

    @field_validator("name")
    @classmethod
    def _is_file_name(cls, name: str) -> str:
        allowed = all(letter.isalnum() or letter in "-_ " for letter in name)
        if not (allowed and name[0].isalnum() and name[-1] != " " and len(name) <= 64):
            raise ValueError("names files too, so use up to 64 letters, digits, spaces, - and _")
        return name
