"""Settle each choice, from a flag, an answer or a guess, and write the policy's text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from northstar.errors import DataError, counted, did_you_mean
from northstar.policy.review import MARK
from northstar.records.drafting import labels, protected, roles
from northstar.records.drafting.aliases import write_aliases, write_blanks
from northstar.records.drafting.columns import Column, read_columns
from northstar.records.drafting.feature_sections import write_feature, write_left_out
from northstar.records.drafting.features import (
    choose,
    leave_out_categories,
    propose,
)
from northstar.records.drafting.labels import Meaning
from northstar.records.drafting.named_features import NamedFeature, read_named_feature
from northstar.records.drafting.text import Ask, Draft, toml
from northstar.records.importing import ROW_ID
from northstar.records.meanings import answers_in_a_label
from northstar.spelling import find
from northstar.warning_kinds.history import NO_REFUSALS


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
    features: Sequence[str] = ()  # each a column, perhaps with ":up", ":down" or ":low,high"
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
        self.claimed: set[str] = set()  # those whose role has been written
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
        named = [*choices.protected, *(self._named(each).name for each in choices.features)]
        for name in filter(None, [*named, choices.id, choices.label, choices.cohort]):
            self.free.pop(find(name, self.found) or "", None)
        decisions = self._source()
        self._capacity()
        draft.section("weights")
        why = 'fits each feature a rising curve; for a heavily biased history, try "permutation"'
        draft.key("method", "curves", why)
        self._features(decisions, self._protected())
        return draft

    def _settle(
        self, topic: str, question: str, given: str | None, guess: str | None
    ) -> tuple[str, str]:
        """Return the choice, and the mark for its comment."""
        if given is not None:
            return given, ""
        if self.ask:
            return self.ask(question, guess or ""), ""
        self.draft.guessed.add(topic)
        return guess or "", MARK

    def _claim(self, name: str) -> Column:
        if (found := find(name, self.found)) is None:
            hint = did_you_mean(name, self.found) or f" The columns are: {', '.join(self.found)}."
            raise DataError(f'There is no column "{name}".{hint}')
        self.free.pop(found, None)
        self.claimed.add(found)
        return self.found[found]

    def _source(self) -> pd.Series:
        """Write [source], and return whether each decided row was selected."""
        draft, choices = self.draft, self.choices
        draft.section("source")
        draft.key("applications", choices.applications, "the table of those to be ranked")
        draft.key("history", choices.history, "the table of past decisions")
        name, mark = self._settle(
            "id", "Which column is the id?", choices.id, roles.guess_id(self.free)
        )
        draft.has_id = bool(name)
        if name:
            draft.key("id", self._claim(name).name, f"{mark}identifies an applicant")
        else:
            draft.key("id", ROW_ID, f"{mark}no id was found; `load --number-rows` makes this one")

        label, meanings = self._label()

        self._cohort()
        if name := roles.guess_updated_at(self.free) or "":
            draft.key("updated_at", self._claim(name).name, f"{MARK}the latest row per id wins")
            draft.guessed.add("updated")
        for key in ("decimal", "date_order"):
            if value := getattr(choices, key):
                draft.key(key, value, "how text is read")
        self._label_aliases(label.name, meanings)
        written = label.values.astype("str").fillna("")
        for value, n in written.value_counts().items():
            draft.labels.setdefault(meanings.get(str(value), "undecided"), {})[str(value)] = n
        read = written.map(meanings)
        return read[read.isin(["selected", "refused"])] == "selected"

    def _cohort(self) -> None:
        question = "Which column splits applicants into separate competitions?"
        guess = roles.guess_cohort(self.free)
        name, mark = self._settle("cohort", question, self.choices.cohort, guess)
        if name:
            self.draft.key("cohort", self._claim(name).name, f"{mark}each value is ranked apart")
        elif mark:
            self.draft.warnings += [
                f'"{column.name}" is not taken as the cohort: {roles.doubt_of_cohort(column)}. '
                "If each value is a competition of its own, name it with --cohort."
                for column in roles.named_like_cohorts(self.free)
            ]

    def _label(self) -> tuple[Column, dict[str, Meaning]]:
        """Write the label's keys. Return it, and its values' meanings with the positive first."""
        draft, choices, candidates = self.draft, self.choices, labels.label_candidates(self.free)
        guess = candidates[0] if len(candidates) == 1 else None
        name, mark = self._settle(
            "label", "Which column holds the past decision?", choices.label, guess
        )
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
        positive, mark = self._settle("selected", question, given, labels.guess_positive(label))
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
            raise DataError(_no_refusals(label, [v for v in others if meanings[v] == "undecided"]))
        if not choices.negative and (mark or len(others) > 1):
            draft.guessed |= {meanings[value] for value in others}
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
        # Where a blank is a refusal, another word for no value keeps the undecided apart from it.
        nothing = "n/a" if "" in meanings else ""
        read_as = {
            "selected": (positive, "counts as selected"),
            "undecided": (nothing, "no decision, so not learnt from"),
        }
        if aliases := {v: read_as[meanings[v]] for v in others if meanings[v] in read_as}:
            write_aliases(self.draft, name, aliases)
            listed = ", ".join(map(toml, aliases))
            self.draft.warnings.append(f"Check what [aliases] makes of the labels {listed}.")

    def _capacity(self) -> None:
        choices = self.choices
        given = f"{choices.seats} seats" if choices.seats is not None else choices.alpha
        question = 'How many to select: a share such as 0.3, "120 seats", or "historical"?'
        answer, mark = self._settle(
            "capacity", question, None if given is None else str(given), "historical"
        )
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
            return list(given or guess), "" if given else MARK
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
        if mark:
            self.draft.guessed.add("protected")
        for column in chosen:
            self.draft.section("protected", column.name, comment=f"{mark}audited, and never scored")
            for key, (value, why) in protected.protected_keys(column).items():
                self.draft.key(key, value, f"{MARK}{why}")
            write_blanks(self.draft, column, protected.undisclosed(column))
        return chosen

    def _named(self, given: str) -> NamedFeature:
        return read_named_feature(given, self.found)

    def _features(self, decisions: pd.Series, attributes: list[Column]) -> None:
        rows, is_selected = decisions.index, decisions.to_numpy(dtype=bool)
        guarded = {each.name: each for each in attributes}
        taken = [each.take(rows) for each in attributes]
        candidates = {name: each for name, each in self.found.items() if name not in self.claimed}
        proposals = {
            name: propose(column.take(rows), is_selected, taken, len(candidates))
            for name, column in candidates.items()
        }
        leave_out_categories(proposals, candidates | guarded)
        guess = choose(proposals, candidates)
        chosen, mark = self._several("Which columns ought to count?", self.choices.features, guess)

        def write(named: NamedFeature, mark: str) -> bool:
            column = self._claim(named.name)
            if column.name not in proposals:
                role = "is protected" if column.name in guarded else "has another role"
                raise DataError(f'"{column.name}" {role}, so it cannot be a feature.')
            return write_feature(self.draft, column, named, proposals[column.name], mark, self.ask)

        written = [
            self._claim(each.name).name for each in map(self._named, chosen) if write(each, mark)
        ]
        if chosen and guess and not written:
            self.draft.warnings.append(
                "No feature that was named can count yet, so the features are guesses."
            )
            written = [n for n in guess if write(NamedFeature(n), MARK)]
        if not written:
            texts = [p.name for p in proposals.values() if p.is_unordered and not p.is_harmful]
            how = (
                f' Text needs an order, as in --feature "{texts[0]}:WORST,...,BEST".'
                if texts
                else ""
            )
            raise DataError(f"No column looks usable as a feature. Name some with --feature.{how}")
        others = [each for each in proposals.values() if each.name not in written]
        write_left_out(self.draft, others, self.found)


def _no_refusals(label: Column, undecided: list[str]) -> str:
    """Say why no row counts as refused. Blanks are counted apart from words, as `audit` does."""
    sentences = []
    if n_blank := int(label.values.isna().sum()):
        sentences.append(NO_REFUSALS(label=label.name, n=n_blank).message)
    if undecided:
        counts = [f"{toml(v)} in {counted((label.values == v).sum(), 'row')}" for v in undecided]
        opening = "Also left out" if n_blank else f'No "{label.name}" is a refusal. Left out'
        sentences.append(
            f"{opening} as undecided: {', '.join(counts)}. Name any refusal with --negative."
        )
    nothing = f'Every "{label.name}" is a selection, so there is nothing to learn from.'
    return " ".join(sentences) or nothing
