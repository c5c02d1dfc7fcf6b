"""Settle each choice, from a flag, an answer or a guess, and write the policy's text."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import pyarrow as pa

from northstar.errors import DataError, did_you_mean
from northstar.records.drafting import roles
from northstar.records.drafting.features import Proposal, propose
from northstar.records.drafting.roles import Column
from northstar.spelling import find, fold, spell, tidy

# Takes a question and the guess, and returns the answer; an empty one means "none".
Ask = Callable[[str, str], str]
ROW_ID = "row_id"


@dataclass(frozen=True)
class Choices:
    """What the user has said with flags. The rest is asked or guessed."""

    name: str
    database: str
    history: str = "history"
    applications: str = "applications"
    id: str | None = None
    label: str | None = None
    positive: str | None = None
    cohort: str | None = None  # "" for none
    protected: Sequence[str] = ()
    features: Sequence[str] = ()  # each a column, perhaps with ":up" or ":down"
    alpha: float | None = None
    seats: int | None = None
    decimal: str | None = None
    date_order: str | None = None


@dataclass
class Draft:
    """A policy's text, and what to tell the user about it."""

    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    has_id: bool = True

    @property
    def text(self) -> str:
        return "\n".join(self.lines) + "\n"

    def section(self, *names: str, comment: str = "", off: bool = False) -> None:
        keys = (name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _toml(name) for name in names)
        self.lines.append("")
        self._add(f"[{'.'.join(keys)}]", comment, off)

    def key(self, key: str, value: object, comment: str = "", *, off: bool = False) -> None:
        self._add(f"{key} = {_toml(value)}", comment, off)

    def _add(self, code: str, comment: str, off: bool) -> None:
        code = f"# {code}" if off else code
        comment = "".join(filter(str.isprintable, tidy(comment)))
        self.lines.append(f"{code:<30}  # {comment}" if comment else code)


def draft_policy(table: pa.Table, choices: Choices, ask: Ask | None = None) -> Draft:
    """Draft a policy for a table of past decisions. Every guess is marked REVIEW."""
    return _Drafter(roles.read_columns(table), choices, ask).write()


class _Drafter:
    def __init__(self, found: dict[str, Column], choices: Choices, ask: Ask | None) -> None:
        self.found, self.choices, self.ask = found, choices, ask
        self.free = dict(found)  # the columns that have no role yet
        self.draft = Draft(
            [
                "# Drafted by `northstar init`. A line marked REVIEW is a guess from past",
                "# decisions, which may be biased. Keep only the features that ought to count.",
            ]
        )

    def write(self) -> Draft:
        draft, choices = self.draft, self.choices
        draft.key("name", choices.name)
        draft.key("database", choices.database, "relative to this file")
        # A column that a flag names is not there to be guessed for another role.
        named = [*choices.protected, *(self._feature(each)[0] for each in choices.features)]
        for name in filter(None, [*named, choices.id, choices.label, choices.cohort]):
            self.free.pop(find(name, self.found) or "", None)
        label, positive = self._source()
        label = self._aliases(label, positive)
        self._capacity()
        self._protected()
        self._features(label, positive)
        return draft

    def _settle(self, question: str, given: str | None, guess: str | None) -> tuple[str, str]:
        """Return the choice, and the mark for its comment."""
        if given is not None:
            return given, ""
        return (self.ask(question, guess or ""), "") if self.ask else (guess or "", "REVIEW: ")

    def _claim(self, name: str) -> Column:
        if (found := find(name, self.found)) is None:
            hint = did_you_mean(name, self.found) or f" The columns are: {', '.join(self.found)}."
            raise DataError(f'There is no column "{name}".{hint}')
        self.free.pop(found, None)
        return self.found[found]

    def _source(self) -> tuple[Column, str]:
        draft, choices = self.draft, self.choices
        draft.section("source")
        draft.key("applications", choices.applications, "the table of those to be ranked")
        draft.key("history", choices.history, "the table of past decisions")
        name, mark = self._settle("Which column is the id?", choices.id, roles.guess_id(self.free))
        draft.has_id = bool(name)
        if name:
            draft.key("id", self._claim(name).name, f"{mark}identifies an applicant")
        else:
            draft.key("id", ROW_ID, f"{mark}no id was found; `load --number-rows` makes this one")

        guess = roles.guess_label(self.free) if self.free else None
        name, mark = self._settle("Which column holds the past decision?", choices.label, guess)
        if not name:
            raise DataError("No column looks like the past decision. Name it with --label.")
        label = self._claim(name)
        draft.key("label", label.name, f"{mark}the past decision")
        values = ", ".join(label.distinct[:6])
        question = f"Which value means selected ({values})?"
        positive, mark = self._settle(question, choices.positive, roles.guess_positive(label))
        if (spelt := find(positive, label.distinct)) is None:
            raise DataError(f'Say with --positive which "{label.name}" means selected: {values}.')
        draft.key("positive", spelt, f"{mark}the value that means selected, among {values}")

        question = "Which column splits applicants into separate competitions?"
        name, mark = self._settle(question, choices.cohort, roles.guess_cohort(self.free))
        if name:
            draft.key("cohort", self._claim(name).name, f"{mark}each value is ranked apart")
        if name := roles.guess_updated_at(self.free) or "":
            draft.key("updated_at", self._claim(name).name, "REVIEW: the latest row per id wins")
        for key in ("decimal", "date_order"):
            if value := getattr(choices, key):
                draft.key(key, value, "how text is read")
        return label, spelt

    def _aliases(self, label: Column, positive: str) -> Column:
        """Propose what the label's other values mean, and return it as it will then be read."""
        if not (aliases := roles.guess_aliases(label, positive)):
            return label
        self.draft.section("aliases", label.name)
        listed = ", ".join(f'"{value}"' for value in aliases)
        self.draft.warnings.append(f"Check what [aliases] makes of the labels {listed}.")
        for value, meaning in aliases.items():
            why = "counts as selected" if meaning else "no decision, so not learnt from"
            self.draft.key(_toml(value), meaning, f"REVIEW: {why}")
        read = label.values.astype("str").replace(aliases)
        return replace(label, values=read.where(read != "").astype("category"))

    def _capacity(self) -> None:
        choices = self.choices
        given = f"{choices.seats} seats" if choices.seats is not None else choices.alpha
        question = 'How many to select: a share such as 0.3, "120 seats", or "historical"?'
        answer, mark = self._settle(question, None if given is None else str(given), "historical")
        self.draft.section("selection")
        if seats := re.fullmatch(r"(\d+) seats?|(\d\d+|[2-9])", answer):
            self.draft.key("seats", int(seats[1] or seats[2]), "in each cohort")
        elif re.fullmatch(r"\d*\.?\d+(e-\d+)?", answer):
            self.draft.key("alpha", float(answer), "the share to select")
        else:
            self.draft.key("alpha", answer, f"{mark}as many as in the past; or 0.3, or seats = 120")

    def _several(
        self, question: str, given: Sequence[str], guess: list[str]
    ) -> tuple[list[str], str]:
        if given or not self.ask:
            return list(given or guess), "" if given else "REVIEW: "
        answer = self.ask(f"{question} Separate them with commas.", ", ".join(guess))
        names = guess if answer == ", ".join(guess) else map(str.strip, answer.split(","))
        return list(filter(None, names)), ""

    def _protected(self) -> None:
        guess = roles.guess_protected(self.free)
        names, mark = self._several("Which columns are protected?", self.choices.protected, guess)
        if not names:
            raise DataError(
                "No column looks like a protected attribute. Name one with --protected."
            )
        for column in map(self._claim, names):
            self.draft.section("protected", column.name, comment=f"{mark}audited, and never scored")
            if column.is_age:
                self.draft.key("bands", [25, 40, 60], "REVIEW: the groups for the audit")
            elif column.is_numeric and 2 < column.values.nunique() <= 10:
                self.draft.key("kind", "categorical", "REVIEW: these look like codes, not amounts")

    def _feature(self, given: str) -> tuple[str, str | None]:
        name, _, direction = given.rpartition(":")
        return (name, direction) if name and direction in ("up", "down") else (given, None)

    def _features(self, label: Column, positive: str) -> None:
        decided = label.values.dropna()
        labels = decided.map(fold).eq(fold(positive)).to_numpy(dtype=bool)

        def look_at(column: Column) -> Proposal:
            return propose(replace(column, values=column.values[decided.index]), labels)

        proposals = {name: look_at(column) for name, column in self.free.items()}
        guess = [name for name, each in proposals.items() if not each.left_out]
        strongest = sorted(proposals.values(), key=lambda each: -each.strength)
        guess = guess or [each.name for each in strongest[:1] if each.strength]
        chosen, mark = self._several("Which columns ought to count?", self.choices.features, guess)
        if not chosen:
            raise DataError("No column looks usable as a feature. Name some with --feature.")

        for name, direction in map(self._feature, chosen):
            column = self._claim(name)
            proposal = proposals.pop(column.name, None) or look_at(column)
            if not proposal.keys or (direction and not column.is_numeric):
                why = (
                    proposal.left_out if not proposal.keys else "text takes levels, not a direction"
                )
                raise DataError(f'"{column.name}" cannot be that feature: {why}.')
            if proposal.is_leak:
                self.draft.warnings.append(
                    f'"{column.name}" is a feature, though {proposal.left_out}.'
                )
            self.draft.section(
                "features", column.name, comment=f"{mark}ought this to count?" * bool(mark)
            )
            for key, (value, why) in proposal.keys.items():
                is_given = key == "direction" and direction
                self.draft.key(
                    key, direction if is_given else value, "" if is_given else f"REVIEW: {why}"
                )
            if column.is_numeric:
                extent = [float(column.values.min()), float(column.values.max())]
                why = "the history's; set the valid one to catch typing errors"
                self.draft.key("range", extent, why, off=True)

        for proposal in proposals.values():
            why = proposal.left_out or "it was not chosen"
            self.draft.section("features", proposal.name, comment=f"left out: {why}", off=True)
            if proposal.is_leak:
                self.draft.warnings.append(f'"{proposal.name}" is left out: {why}.')
            else:
                for key, (value, reason) in proposal.keys.items():
                    self.draft.key(key, value, reason, off=True)


def _toml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float):
        return spell(value) if abs(value) < 1e15 else repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
