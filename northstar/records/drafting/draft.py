"""Settle each choice, from a flag, an answer or a guess, and write the policy's text."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from northstar.errors import DataError, did_you_mean
from northstar.records.drafting import labels, protected, roles
from northstar.records.drafting.columns import Column, read_columns
from northstar.records.drafting.features import Proposal, choose, propose
from northstar.records.drafting.labels import Meaning
from northstar.records.drafting.text import Draft, toml
from northstar.records.importing import ROW_ID
from northstar.records.meanings import answers_in_a_label
from northstar.spelling import find, spell
from northstar.warning_kinds.history import NO_REFUSALS

# Takes a question and the guess, and returns the answer; an empty one means "none".
Ask = Callable[[str, str], str]


@dataclass(frozen=True)
class Choices:
    """What the user has said with flags. The rest is asked or guessed."""

    name: str
    database: str
    history: str = "history"
    applications: str = "applications"
    id: str | None = None
    label: str | None = None
    positive: Sequence[str] = ()
    cohort: str | None = None  # "" for none
    protected: Sequence[str] = ()
    features: Sequence[str] = ()  # each a column, perhaps with ":up" or ":down"
    alpha: float | None = None
    seats: int | None = None
    decimal: str | None = None
    date_order: str | None = None
    negative: Sequence[str] = ()


def draft_policy(table: pa.Table, choices: Choices, ask: Ask | None = None) -> Draft:
    """Draft a policy for a table of past decisions. Every guess is marked REVIEW."""
    return _Drafter(read_columns(table), choices, ask).write()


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
        decisions = self._source()
        self._capacity()
        draft.section("weights")
        why = 'fits each feature a rising curve; for a heavily biased history, try "permutation"'
        draft.key("method", "curves", why)
        self._features(decisions, self._protected())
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

    def _source(self) -> pd.Series:
        """Write [source], and return whether each decided row was selected."""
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

        label, meanings = self._label()

        question = "Which column splits applicants into separate competitions?"
        name, mark = self._settle(question, choices.cohort, roles.guess_cohort(self.free))
        if name:
            draft.key("cohort", self._claim(name).name, f"{mark}each value is ranked apart")
        if name := roles.guess_updated_at(self.free) or "":
            draft.key("updated_at", self._claim(name).name, "REVIEW: the latest row per id wins")
        for key in ("decimal", "date_order"):
            if value := getattr(choices, key):
                draft.key(key, value, "how text is read")
        self._label_aliases(label.name, meanings)
        read = label.values.astype("str").fillna("").map(meanings)
        return read[read.isin(["selected", "refused"])] == "selected"

    def _label(self) -> tuple[Column, dict[str, Meaning]]:
        """Write the label's keys. Return it, and its values' meanings with the positive first."""
        draft, choices, candidates = self.draft, self.choices, labels.label_candidates(self.free)
        guess = candidates[0] if len(candidates) == 1 else None
        name, mark = self._settle("Which column holds the past decision?", choices.label, guess)
        if not name:
            among = f" It could be {' or '.join(map(toml, candidates))}." if candidates else ""
            raise DataError(
                f"Cannot tell which column is the past decision.{among} Name it with --label."
            )
        label = self._claim(name).as_categories(answers_in_a_label)
        draft.key("label", label.name, f"{mark}the past decision")

        values = ", ".join(label.distinct[:8])
        question, given = (
            f"Which value means selected ({values})?",
            next(iter(choices.positive), None),
        )
        positive, mark = self._settle(question, given, labels.guess_positive(label))
        meanings: dict[str, Meaning] = {}
        told: list[tuple[Meaning, str, Sequence[str]]] = [
            ("selected", "positive", [positive, *choices.positive]),
            ("refused", "negative", choices.negative),
        ]
        for meaning, flag, named in told:
            for value in named:
                spelt = find(value, [*label.distinct, *([""] if meaning == "refused" else [])])
                if spelt is None or meanings.setdefault(spelt, meaning) != meaning:
                    raise DataError(
                        f'Say with --{flag} which "{label.name}" means {meaning}: {values}.'
                    )
        positive = next(iter(meanings))
        draft.key("positive", positive, f"{mark}the value that means selected, among {values}")

        others = [value for value in label.distinct if value not in meanings]
        guesses = {value: labels.guess_meaning(value, positive) for value in others}
        meanings |= {
            v: "undecided" if choices.negative else guesses[v] or "refused" for v in others
        }
        refusals = [value for value, meaning in meanings.items() if meaning == "refused"]
        is_sure = choices.negative or all(guesses.values())
        if not refusals:
            n_blank = int(label.values.isna().sum() + label.values.isin(others).sum())
            raise DataError(
                NO_REFUSALS(label=label.name, n=n_blank).message
                if n_blank
                else f'Every "{label.name}" is a selection, so there is nothing to learn from.'
            )
        if choices.negative or (len(refusals) > 1 and is_sure):
            draft.key("negative", refusals, "the values that mean refused")
        elif len(refusals) > 1:
            draft.warnings.append(
                f"The labels {', '.join(map(toml, refusals))} all count as refusals. If some are "
                "not, repeat --positive, or name the refusals with --negative."
            )
        return label, meanings

    def _label_aliases(self, name: str, meanings: dict[str, Meaning]) -> None:
        positive, *others = meanings
        read_as = {
            "selected": (positive, "counts as selected"),
            "undecided": ("", "no decision, so not learnt from"),
        }
        if aliases := {v: read_as[meanings[v]] for v in others if meanings[v] in read_as}:
            self._aliases(name, aliases)
            listed = ", ".join(map(toml, aliases))
            self.draft.warnings.append(f"Check what [aliases] makes of the labels {listed}.")

    def _aliases(
        self, name: str, aliases: Mapping[str, tuple[str, str]], *, off: bool = False
    ) -> None:
        if aliases:
            self.draft.section("aliases", name, off=off)
        for value, (meaning, why) in aliases.items():
            self.draft.key(toml(value), meaning, f"REVIEW: {why}", off=off)

    def _blanks(self, column: Column, words: Sequence[str] = (), *, off: bool = False) -> None:
        """Write aliases for the values of a column that stand for no value."""
        values = [*map(spell, column.codes), *words]
        self._aliases(
            column.name, dict.fromkeys(values, ("", "taken as a code for missing")), off=off
        )
        if values and not off:
            listed = ", ".join(map(toml, values))
            self.draft.warnings.append(
                f'In "{column.name}", {listed} is taken as a code for missing.'
            )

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

    def _protected(self) -> list[Column]:
        guess = protected.guess_protected(self.free)
        names, mark = self._several("Which columns are protected?", self.choices.protected, guess)
        if not names:
            raise DataError(
                "No column looks like a protected attribute. Name one with --protected."
            )
        chosen = list(map(self._claim, names))
        for column in chosen:
            self.draft.section("protected", column.name, comment=f"{mark}audited, and never scored")
            for key, (value, why) in protected.protected_keys(column).items():
                self.draft.key(key, value, f"REVIEW: {why}")
            self._blanks(column, protected.undisclosed(column))
        return chosen

    def _feature(self, given: str) -> tuple[str, str | None]:
        name, _, direction = given.rpartition(":")
        return (name, direction) if name and direction in ("up", "down") else (given, None)

    def _features(self, decisions: pd.Series, attributes: list[Column]) -> None:
        rows, is_selected = decisions.index, decisions.to_numpy(dtype=bool)
        attributes, n_tried = [each.take(rows) for each in attributes], len(self.free)

        def look_at(column: Column) -> Proposal:
            return propose(column.take(rows), is_selected, attributes, n_tried)

        proposals = {name: look_at(column) for name, column in self.free.items()}
        guess = choose(proposals, self.free)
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
            if proposal.is_harmful:
                self.draft.warnings.append(
                    f'"{column.name}" is a feature, though {proposal.left_out}.'
                )
            self.draft.section(
                "features", column.name, comment=f"{mark}ought this to count?" if mark else ""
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
            self._blanks(column)

        harmful: dict[str, list[str]] = {}
        for proposal in proposals.values():
            why = proposal.left_out or "it was not chosen"
            self.draft.section("features", proposal.name, comment=f"left out: {why}", off=True)
            if proposal.is_harmful:
                harmful.setdefault(why, []).append(toml(proposal.name))
                continue
            for key, (value, reason) in proposal.keys.items():
                self.draft.key(key, value, reason, off=True)
            self._blanks(self.found[proposal.name], off=True)
        for why, names in harmful.items():
            more = f" and {len(names) - 4} more" if len(names) > 4 else ""
            self.draft.warnings.append(f"Left out {', '.join(names[:4])}{more}: {why}.")
