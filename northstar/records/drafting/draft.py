"""Settle each choice, from a flag, an answer or a guess, and write the policy's text."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from northstar.errors import DataError, did_you_mean
from northstar.policy.review import MARK
from northstar.records.drafting import formula, ids, labels, programmes, protected, roles
from northstar.records.drafting.aliases import write_blanks
from northstar.records.drafting.capacity import write_budget, write_size
from northstar.records.drafting.choices import Choices
from northstar.records.drafting.columns import Column, read_columns
from northstar.records.drafting.feature_sections import write_feature, write_left_out
from northstar.records.drafting.features import (
    Proposal,
    choose,
    leave_out_categories,
    propose,
)
from northstar.records.drafting.label_keys import OR_NO_HISTORY, write_label, write_label_aliases
from northstar.records.drafting.named_features import NamedFeature, read_named_feature
from northstar.records.drafting.text import Ask, Draft, toml
from northstar.records.wanted import ROW_ID
from northstar.spelling import TRUE, find, fold

_FROM_HISTORY = (
    "# Drafted by `northstar init`. A line marked REVIEW is a guess from past",
    "# decisions, which may be biased. Keep only the features that ought to count.",
)
_FROM_APPLICATIONS = (
    "# Drafted by `northstar init` from the applications, which cannot say what ought",
    "# to count. A line marked REVIEW is a guess: put your own formula in its place.",
)


def draft_policy(table: pa.Table, choices: Choices, ask: Ask | None = None) -> Draft:
    """Draft a policy for past decisions, or for applications. Every guess is marked REVIEW."""
    return _Drafter(read_columns(table), choices, ask).write()


class _Drafter:
    def __init__(self, found: dict[str, Column], choices: Choices, ask: Ask | None) -> None:
        self.found, self.choices, self.ask = found, choices, ask
        self.free = dict(found)  # the columns that have no role yet
        self.claimed: set[str] = set()  # those whose role has been written
        self.draft = Draft()
        self.cohort: Column | None = None

    def write(self) -> Draft:
        draft, choices = self.draft, self.choices
        draft.key("name", choices.name)
        draft.key("database", choices.database, "relative to this file")
        # A column that a flag names is not there to be guessed for another role.
        named = [*choices.protected, *(self._named(each).name for each in choices.features)]
        for name in filter(None, [*named, choices.id, choices.label, choices.cohort, choices.cost]):
            self.free.pop(find(name, self.found) or "", None)
        decisions = self._source()
        draft.lines[:0] = _FROM_HISTORY if draft.has_history else _FROM_APPLICATIONS
        draft.warnings += programmes.doubt_of_choices(self.found)
        self._capacity()
        draft.section("weights")
        if draft.has_history:
            why = (
                'fits each feature a rising curve; for a heavily biased history, try "permutation"'
            )
            draft.key("method", "curves", why)
        else:
            draft.key("method", "given", "each feature counts by the weight that you give it")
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

    def _source(self) -> pd.Series | None:
        """Write [source]. With a history, return whether each decided row was selected."""
        draft, choices = self.draft, self.choices
        name, mark = self._settle(
            "id", "Which column is the id?", choices.id, ids.guess_id(self.free)
        )
        id_column = self._claim(name) if name else None
        label_name, label_mark = self._label_name()
        draft.has_id, draft.has_history = bool(name), bool(label_name)
        draft.section("source")
        draft.key("applications", choices.applications, "the table of those to be ranked")
        if draft.has_history:
            draft.key("history", choices.history, "the table of past decisions")
        if id_column:
            draft.key("id", id_column.name, f"{mark}identifies an applicant")
        else:
            draft.key("id", ROW_ID, f"{mark}no id was found; `load --number-rows` makes this one")
        decided = None
        if label_name:
            decided = write_label(draft, choices, self._claim(label_name), label_mark, self._settle)
        self._cohort()
        if updated_at := roles.guess_updated_at(self.free) or "":
            self._claim(updated_at)
            draft.key("updated_at", updated_at, f"{MARK}the latest row per id wins")
            draft.guessed.add("updated")
        if not programmes.a_row_each(self.found):
            draft.warnings += ids.doubt_of_repeats(self.found, id_column, self.cohort, updated_at)
        for key in ("decimal", "date_order"):
            if value := getattr(choices, key):
                draft.key(key, value, "how text is read")
        if decided is None:
            return None
        label, meanings = decided
        write_label_aliases(draft, label.name, meanings)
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
            self.cohort = self._claim(name)
            self.draft.key("cohort", self.cohort.name, f"{mark}each value is ranked apart")
        elif mark:
            self.draft.warnings += [
                f'"{column.name}" is not taken as the cohort: {roles.doubt_of_cohort(column)}. '
                "If each value is a competition of its own, name it with --cohort."
                for column in roles.named_like_cohorts(self.free)
            ]

    def _label_name(self) -> tuple[str, str]:
        """Return the label, or "" if there is no history, and the mark for its comment."""
        choices, candidates = self.choices, labels.label_candidates(self.free)
        if choices.has_history is False:
            return "", ""
        guess = candidates[0] if len(candidates) == 1 else None
        name, mark = self._settle(
            "label", "Which column holds the past decision?", choices.label, guess
        )
        if name:
            if mark and labels.is_named_otherwise(self.found[name]):
                self.draft.warnings.append(
                    f'"{name}" is taken as the past decision, though it may be part of an '
                    f"application. {OR_NO_HISTORY}"
                )
            return name, mark
        cohort = roles.guess_cohort(self.free)
        others = {name: column for name, column in self.free.items() if name != cohort}
        possible = candidates or labels.possible_decisions(others)
        if not (possible or choices.has_history):
            self.draft.warnings.append(
                "No column looks like a past decision, so the file is taken as the applications, "
                "to be ranked by a formula. If it has past decisions, name them with --label."
            )
            return "", ""
        question = "Rank by a formula, and learn from no past decisions (yes or no)?"
        if self.ask and not choices.has_history and fold(self.ask(question, "no")) in TRUE:
            return "", ""
        among = " or ".join(map(toml, candidates or possible[:4]))
        raise DataError(
            "Cannot tell which column is the past decision."
            + (f" It could be {among}." if among else "")
            + f" Name it with --label. {OR_NO_HISTORY}"
        )

    def _capacity(self) -> None:
        draft, choices = self.draft, self.choices
        given = f"{choices.seats} seats" if choices.seats is not None else choices.alpha
        has_budget = choices.budget is not None or bool(choices.cost)
        draft.section("selection")
        if given is not None:
            write_size(draft, str(given), "")
        elif not has_budget:
            question, guess = 'How many to select: a share such as 0.3, or "120 seats"?', None
            if draft.has_history:
                question = 'How many to select: a share such as 0.3, "120 seats", or "historical"?'
                guess = "historical"
            write_size(draft, *self._settle("capacity", question, None, guess))
        if has_budget:
            question = "Which column holds the amount that each applicant asks for?"
            name, mark = self._settle("cost", question, choices.cost, roles.guess_cost(self.free))
            if not name:
                raise DataError("A budget needs what each asks for. Name that column with --cost.")
            write_budget(draft, choices.budget, cost := self._claim(name), mark)
            if find(cost.name, [self._named(each).name for each in choices.features]):
                self.claimed.remove(cost.name)  # asking for less may count as a merit too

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
            self.draft.warnings.append(
                "No column is taken as a protected attribute, so no groups will be compared"
                + (", and bias in past decisions will go unseen" if self.draft.has_history else "")
                + ". If there is one, name it with --protected."
            )
            if "label" in self.draft.guessed and self.draft.has_history:
                self.draft.warnings.append(f"The file is taken as a history. {OR_NO_HISTORY}")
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

    def _proposals(
        self, decisions: pd.Series | None, attributes: list[Column]
    ) -> tuple[dict[str, Proposal], list[str]]:
        """Return what each column without a role could be, and those guessed to be features."""
        candidates = {name: each for name, each in self.found.items() if name not in self.claimed}
        if decisions is None:
            proposals = {
                name: formula.propose_given(column, attributes, self.cohort)
                for name, column in candidates.items()
            }
        else:
            rows, is_selected = decisions.index, decisions.to_numpy(dtype=bool)
            taken = [each.take(rows) for each in attributes]
            cohort = self.cohort and self.cohort.take(rows)
            proposals = {
                name: propose(column.take(rows), is_selected, taken, cohort, len(candidates))
                for name, column in candidates.items()
            }
        leave_out_categories(proposals, candidates | {each.name: each for each in attributes})
        pick = formula.choose_given if decisions is None else choose
        return proposals, pick(proposals, candidates)

    def _features(self, decisions: pd.Series | None, attributes: list[Column]) -> None:
        guarded = [each.name for each in attributes]
        proposals, guess = self._proposals(decisions, attributes)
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
        if decisions is None:
            formula.write_pass_mark(self.draft, [self.found[name] for name in written])
        others = [each for each in proposals.values() if each.name not in written]
        write_left_out(self.draft, others, self.found)
