"""The sections of the policy file. tests/docs/policy_keys.toml describes every key."""

import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    field_validator,
    model_validator,
)

from northstar import limits
from northstar.curve_points import Points, read_points
from northstar.policy.expressions import columns_in
from northstar.spelling import Scalar, fold, has_repeats, spell


def _scalar(value: object) -> Scalar:
    if not isinstance(value, Scalar):
        raise ValueError("must be text, a number or a boolean")
    return value


def _ascending(values: list[float]) -> list[float]:
    if not all(low < high for low, high in pairwise(values)):
        raise ValueError("must go from low to high")
    return values


def _distinct(levels: list[Scalar]) -> list[Scalar]:
    if has_repeats(levels):
        raise ValueError("names a level twice (case and spaces do not count)")
    return levels


Value = Annotated[Scalar, PlainValidator(_scalar)]
Name = Annotated[str, Field(min_length=1)]
Share = Annotated[float, Field(ge=0, le=1)]
Bounds = Annotated[
    list[Annotated[float, Field(allow_inf_nan=True)]],
    Field(min_length=2, max_length=2),
    AfterValidator(_ascending),
]
Span = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_ascending)]
Bands = Annotated[list[float], Field(min_length=1, max_length=50), AfterValidator(_ascending)]
Levels = Annotated[
    list[Value], Field(min_length=2, max_length=limits.MAX_CATEGORIES), AfterValidator(_distinct)
]

Choices = Annotated[
    list[Name],
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    Field(min_length=1, max_length=limits.MAX_CHOICES),
]


class PolicySection(BaseModel):
    """A table of the policy file: no unknown key, no silent conversion, no change once read."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Source(PolicySection):
    """Where the records are, and which columns identify and label them."""

    applications: Name = "applications"
    history: Name = "history"
    events: Name = "applicant_events"
    id: Name
    label: Name | None = None
    positive: Value | None = None
    negative: Annotated[list[Value], Field(min_length=1)] | None = None
    cohort: Name | None = None
    updated_at: Name | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    capacities: Name = "capacities"
    choices: Choices | None = None
    preference: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _names_programmes(cls, given: Any) -> Any:
        """Choices make a column of programmes, by whose name other tables can refer to them."""
        is_unnamed = isinstance(given, dict) and "choices" in given and "cohort" not in given
        return {"cohort": "cohort"} | given if is_unnamed else given

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if self.choices and self.preference:
            raise ValueError("give choices, or a preference for each row, and not both")
        if self.preference and not self.cohort:
            raise ValueError('a preference needs the column with the programme: cohort = "..."')
        if has_repeats(self.choices or ()):
            raise ValueError("choices names a column twice")
        return self

    @property
    def selected_label(self) -> tuple[str, str]:
        """The history's label column and its positive value, for a policy that has a history."""
        assert self.label is not None and self.positive is not None
        return self.label, spell(self.positive)

    @model_validator(mode="after")
    def _labels_differ(self) -> Self:
        if self.label is None:
            if stray := {"positive", "negative", "history"} & self.model_fields_set:
                raise ValueError(
                    f'{min(stray)} is about past decisions, so "label" is required: the column '
                    "that holds them"
                )
            return self
        if self.positive is None:
            raise ValueError('"positive" is required: the label\'s value that marks a selection')
        if fold(self.positive) in map(fold, self.negative or ()):
            raise ValueError("the positive label is also listed under negative")
        if fold(self.applications) == fold(self.history):
            raise ValueError("applications and history are the same table; make a view for each")
        return self


class Weighting(PolicySection):
    """How ω is found."""

    method: Literal["permutation", "curves", "logistic", "equal", "given"] = "permutation"
    scoring: Literal["brier", "accuracy"] = "brier"
    per_cohort: bool = False


class Distance(PolicySection):
    """Which of the paper's distances is used."""

    metric: Literal["taxicab", "euclidean"] = "taxicab"
    penalty: Literal["absolute", "squared", "none"] = "absolute"


class HistoryOptions(PolicySection):
    """Results about the history itself."""

    relabel: bool = False


class Validation(PolicySection):
    """How much bad data a run accepts, and the user's own checks."""

    max_quarantine_share: Share = 0.05
    suite: Name | None = None


class Gates(PolicySection):
    """Limits on a result, past which a run warns or is held back."""

    min_impact_ratio: Share | None = None
    max_flip_share: Share | None = None
    max_drift: Annotated[float, Field(ge=0)] | None = None
    max_leave_share: Share = 0.2
    max_late_share: Annotated[float, Field(ge=0)] = 0.5
    action: Literal["warn", "hold"] = "warn"


class Offers(PolicySection):
    """How a final cohort's seats are offered."""

    late: Literal["cutoff", "waitlist"] = "cutoff"
    reply_days: Annotated[float, Field(ge=0, le=3650)] | None = None
    over_offer: Annotated[float, Field(ge=0, le=100)] = 0
    contact: Name | None = None


class Schedule(PolicySection):
    """When `northstar serve` runs the flow."""

    cron: str = "0 2 * * *"
    timezone: str = "UTC"

    @field_validator("cron")
    @classmethod
    def _is_cron(cls, cron: str) -> str:
        # The rest is for Prefect to say, when `check`, `serve` or `status` asks it. A stored
        # policy must open whatever its schedule is.
        if len(cron.split()) != 5:
            raise ValueError('is not a cron line such as "0 2 * * *": it needs five fields')
        return cron

    @field_validator("timezone")
    @classmethod
    def _is_timezone(cls, timezone: str) -> str:
        try:
            ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError('is not a time zone such as "Europe/Berlin"') from None
        return timezone


class Publish(PolicySection):
    """What the copy for BI tools shows of the applications, beside the results."""

    columns: list[Name] | None = None
    reserves: bool = False  # who belongs to which


class Retention(PolicySection):
    """Which old runs each night drops. With neither key, none."""

    keep_days: Annotated[float, Field(ge=0, le=36_500)] | None = None
    keep_runs: Annotated[int, Field(ge=1)] | None = None

    @property
    def is_on(self) -> bool:
        return self.keep_days is not None or self.keep_runs is not None


class Runtime(PolicySection):
    """Settings that change how a run is carried out, never what it decides."""

    lock_timeout_seconds: Annotated[float, Field(ge=0)] = 120
    timeout_minutes: Annotated[float, Field(gt=0, le=10_000)] = 240
    keep_flow_runs_days: Annotated[float, Field(gt=0, le=36_500)] = 200
    dask_scheduler: Name | None = None


class Feature(PolicySection):
    """One thing that makes an applicant more qualified."""

    direction: Literal["up", "down", "infer"] | None = None
    levels: Levels | None = None
    range: Bounds | None = None
    scale: Span | None = None
    curve: list[Any] | None = None
    missing: Literal["quarantine", "worst", "median"] = "quarantine"
    sql: Name | None = None
    weight: Annotated[float, Field(ge=0)] | None = None

    @field_validator("sql")
    @classmethod
    def _is_expression(cls, sql: str | None) -> str | None:
        if sql is not None:
            columns_in(sql)
        return sql

    @model_validator(mode="after")
    def _has_one_order(self) -> Self:
        if self.levels is None and self.direction is None:
            raise ValueError('say what is better: direction = "up" or "down", or levels = [...]')
        if self.levels is not None and (self.direction not in (None, "up") or self.range):
            raise ValueError("levels already run from worst to best; drop direction and range")
        if self.levels is not None and self.scale:
            raise ValueError("scale is for numbers, not for levels")
        return self

    @model_validator(mode="after")
    def _curve_rises(self) -> Self:
        if self.curve is not None and self.scale:
            raise ValueError("a curve's ends are its scale; drop scale")
        try:
            _ = self.points
        except ValueError as error:
            raise ValueError(f"curve {error}") from None
        return self

    @property
    def points(self) -> Points | None:
        """The given curve, in numbers."""
        return None if self.curve is None else read_points(self.curve, self.direction, self.levels)


class Protected(PolicySection):
    """An attribute that must not sway a decision."""

    kind: Literal["categorical", "numeric"] | None = None
    bands: Bands | None = None
    levels: Levels | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.bands and (self.levels or self.kind == "categorical"):
            raise ValueError('bands are for numbers; drop levels and kind = "categorical"')
        if self.levels and self.kind == "numeric":
            raise ValueError('levels are for categories; drop kind = "numeric"')
        return self


class IncumbentRule(PolicySection):
    """Where another system's scores or decisions are. `northstar audit` has the same flags."""

    score: Name | None = None
    cutoff: float | None = None
    alpha: Annotated[float, Field(gt=0, le=1)] | None = None
    decision: Name | None = None
    negative: list[Value] | None = None
    outcome: Name | None = None

    @property
    def column(self) -> str:
        if self.score is not None:
            return re.sub(r"\s*:\s*(up|down)$", "", self.score, flags=re.IGNORECASE)
        return split_value(self.decision or "")[0]

    @property
    def is_down(self) -> bool:
        return (self.score or "").lower().endswith("down") and self.column != self.score

    @property
    def columns(self) -> list[str]:
        return [self.column, *([split_value(self.outcome)[0]] if self.outcome else [])]

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.score is None) == (self.decision is None):
            raise ValueError("give a score or a decision, and not both")
        if sum(each is not None for each in (self.cutoff, self.alpha, self.decision)) > 1:
            raise ValueError("a score takes a cutoff or an alpha, and a decision takes neither")
        if self.negative is not None and self.decision is None:
            raise ValueError("negative names values of a decision, and a score has none")
        if self.outcome and split_value(self.outcome)[1] is None:
            raise ValueError("write the outcome with its favourable value, as in repaid=yes")
        if has_repeats(self.columns):
            raise ValueError("the outcome must be another column than the one that is audited")
        return self


def split_value(text: str) -> tuple[str, str | None]:
    """Split "COLUMN=VALUE" at its first equals sign."""
    column, sign, value = text.partition("=")
    return column.strip(), value.strip() if sign else None
