"""Write the section of each feature, and as comments those of the columns that are left out."""

from collections.abc import Mapping

from northstar.errors import DataError
from northstar.policy.review import MARK
from northstar.records.drafting.aliases import write_blanks
from northstar.records.drafting.columns import Column
from northstar.records.drafting.features import NO_LINK, WEIGHT, Proposal
from northstar.records.drafting.named_features import NamedFeature, given_levels
from northstar.records.drafting.text import Ask, Draft, toml


def write_feature(
    draft: Draft,
    column: Column,
    named: NamedFeature,
    proposal: Proposal,
    mark: str,
    ask: Ask | None,
) -> bool:
    """Write a feature's section, unless it waits for an order. Say whether it was written."""
    name, levels = column.name, named.levels
    if named.direction and column.is_categorical:
        raise DataError(f'"{name}" cannot be that feature: text takes levels, not a direction.')
    if proposal.is_unordered and levels is None:
        question = f'List the values of "{name}" from worst to best ({", ".join(column.distinct)}).'
        if not (levels := ask(question, "") if ask else ""):
            draft.warnings.append(
                f'"{name}" does not count yet, since its text has no order of its own. Order '
                f'its levels in the policy, or use --feature "{name}:WORST,...,BEST".'
            )
            return False
    keys = {key: (value, f"{MARK}{why}") for key, (value, why) in proposal.keys.items()}
    if levels is not None:
        keys.pop("direction", None)
        keys.pop("scale", None)
        keys = keys | {"levels": (given_levels(column, levels), "worst to best")}
        if not draft.has_history:
            keys.setdefault("weight", (1, f"{MARK}{WEIGHT}"))
    elif not keys:
        raise DataError(f'"{name}" cannot be that feature: {proposal.left_out}.')
    elif named.direction:
        keys["direction"] = (named.direction, "")
    else:
        draft.guessed_features.add(name)
    if proposal.is_harmful or (mark and proposal.left_out == NO_LINK):
        draft.warnings.append(f'"{name}" is a feature, though {proposal.left_out}.')

    draft.section("features", name, comment=f"{mark}ought this to count?" if mark else "")
    for key, (value, why) in keys.items():
        draft.key(key, value, why)
    if "direction" in keys and draft.has_history:
        extent = [float(column.values.min()), float(column.values.max())]
        why = "the history's; set the valid one to catch typing errors"
        draft.key("range", extent, why, off=True)
    if levels is None:
        write_blanks(draft, column)
    return True


def write_left_out(draft: Draft, proposals: list[Proposal], found: Mapping[str, Column]) -> None:
    """Write the other columns as comments, each with the reason."""
    harmful: dict[str, list[str]] = {}
    for proposal in proposals:
        why = proposal.left_out or "it was not chosen"
        draft.left_out.setdefault(why, []).append(proposal.name)
        draft.section("features", proposal.name, comment=f"left out: {why}", off=True)
        if proposal.is_harmful:
            harmful.setdefault(why, []).append(toml(proposal.name))
            continue
        for key, (value, reason) in proposal.keys.items():
            draft.key(key, value, f"{MARK}{reason}", off=True)
        write_blanks(draft, found[proposal.name], off=True)
    for why, names in harmful.items():
        more = f" and {len(names) - 4} more" if len(names) > 4 else ""
        draft.warnings.append(f"Left out {', '.join(names[:4])}{more}: {why}.")
