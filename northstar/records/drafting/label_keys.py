"""Write which column holds the past decision, and what each of its values means."""

from collections.abc import Callable, Sequence

from northstar.errors import DataError, counted
from northstar.records.drafting import labels
from northstar.records.drafting.aliases import write_aliases
from northstar.records.drafting.choices import Choices
from northstar.records.drafting.columns import Column
from northstar.records.drafting.labels import Meaning
from northstar.records.drafting.text import Draft, toml
from northstar.records.meanings import answers_in_a_label
from northstar.spelling import find
from northstar.warning_kinds.history import NO_REFUSALS

OR_NO_HISTORY = "To rank by a formula and learn from no past decisions, use --no-history."
# Takes a topic, its question, the flag and the guess, and returns the choice and its mark.
Settle = Callable[[str, str, str | None, str | None], tuple[str, str]]


def write_label(
    draft: Draft, choices: Choices, column: Column, mark: str, settle: Settle
) -> tuple[Column, dict[str, Meaning]]:
    """Write the label's keys. Return it, and its values' meanings with the positive first."""
    label = column.as_categories(answers_in_a_label)
    draft.key("label", label.name, f"{mark}the past decision")

    values = ", ".join(label.distinct[:8])
    question, given = (
        f"Which value means selected ({values})?",
        next(iter(choices.positive), None),
    )
    positive, mark = settle("selected", question, given, labels.guess_positive(label))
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
                    + ("" if choices.has_history else f" {OR_NO_HISTORY}")
                )
    positive = next(iter(meanings))
    draft.key("positive", positive, f"{mark}the value that means selected, among {values}")

    others = [value for value in label.distinct if value not in meanings]
    guesses = {value: labels.guess_meaning(value, positive) for value in others}
    meanings |= {v: "undecided" if choices.negative else guesses[v] or "refused" for v in others}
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


def write_label_aliases(draft: Draft, name: str, meanings: dict[str, Meaning]) -> None:
    positive, *others = meanings
    # Where a blank is a refusal, another word for no value keeps the undecided apart from it.
    nothing = "n/a" if "" in meanings else ""
    read_as = {
        "selected": (positive, "counts as selected"),
        "undecided": (nothing, "no decision, so not learnt from"),
    }
    if aliases := {v: read_as[meanings[v]] for v in others if meanings[v] in read_as}:
        write_aliases(draft, name, aliases)
        listed = ", ".join(map(toml, aliases))
        draft.warnings.append(f"Check what [aliases] makes of the labels {listed}.")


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
