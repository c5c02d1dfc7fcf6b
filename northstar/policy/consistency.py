"""What a policy's rules of selection ask of its other sections. Each fault raises ValueError."""

from typing import TYPE_CHECKING

from northstar.policy.selection import Condition
from northstar.spelling import find, fold
from northstar.tables import RULE_METHODS

if TYPE_CHECKING:
    from northstar.policy.schema import Policy


def check(policy: "Policy") -> None:
    if not policy.has_history:
        _without_history(policy)
    if not policy.protected:
        _without_groups(policy)
    _selection(policy)
    for name, rule in policy.eligibility.items():
        _condition(policy, f"eligibility.{name}", rule)
    # A released policy may have an incumbent of such a name, and none of these rules.
    for name in policy.incumbents if policy.rule_columns else ():
        if find(name, RULE_METHODS):
            raise ValueError(f"[incumbents.{name}]: the audit uses that name; choose another")


def _without_history(policy: "Policy") -> None:
    why = 'With no "label" in [source] there is no history'
    if policy.weights.method not in ("given", "equal"):
        raise ValueError(
            f'[weights]: {why} to learn from. Set method = "given" or "equal", or name the label'
        )
    if "penalty" in policy.distance.model_fields_set and policy.distance.penalty != "none":
        raise ValueError(f"[distance]: {why} to measure a penalty on. Drop penalty")
    if policy.history.relabel:
        raise ValueError(f"[history]: {why} to relabel")
    if policy.gates.max_drift is not None:
        raise ValueError(f"[gates]: {why} to drift from. Drop max_drift")
    if any(each.alpha == "historical" for each in (policy.selection, *policy.cohorts.values())):
        raise ValueError(f'[selection]: {why}, so alpha = "historical" has no meaning')
    for name, feature in policy.features.items():
        where = f"[features.{name}]: {why}"
        if not (feature.scale or feature.curve or feature.levels):
            raise ValueError(f"{where} to take a scale from. Give one, as in scale = [0, 100]")
        if feature.direction == "infer":
            raise ValueError(f'{where} to infer from. Set direction = "up" or "down"')
        if feature.missing == "median":
            raise ValueError(f'{where} to take a median from. Use missing = "worst"')


def _without_groups(policy: "Policy") -> None:
    remedy = "Add a [protected.<column>] section"
    if policy.gates.min_impact_ratio is not None:
        raise ValueError(f"[gates]: min_impact_ratio compares groups, and there are none. {remedy}")
    if policy.incumbents:
        raise ValueError(f"[incumbents]: their audit compares groups, and there are none. {remedy}")


def _selection(policy: "Policy") -> None:
    selection, sections = policy.selection, (policy.selection, *policy.cohorts.values())
    if selection.cost is None and any(
        each.budget is not None or each.over_budget for each in sections
    ):
        raise ValueError(
            '[selection]: a budget needs a column with what each asks for, as in cost = "asked"'
        )
    named = {each.column: "a tie-break" for each in selection.tie_breaks}
    if selection.cost:
        named[selection.cost] = "the cost"
    for column, role in named.items():
        if find(column, policy.protected):
            raise ValueError(f'[selection]: "{column}" is protected, so it cannot be {role}')
        if find(column, [policy.source.label or ""]):
            raise ValueError(f'[selection]: "{column}" is the label, so it cannot be {role}')


def _condition(policy: "Policy", section: str, rule: Condition) -> None:
    for column in rule.columns:
        if find(column, policy.protected) and rule.basis is None:
            raise ValueError(
                f'[{section}]: "{column}" is protected. Record what allows a rule to read it, as '
                'in basis = "Scheme rules, section 4"'
            )
        if find(column, [policy.source.label or ""]):
            raise ValueError(f'[{section}]: "{column}" is the label, which applicants do not have')
    if policy.source.cohort is None and set(map(fold, rule.cohorts or ())) - {"all"}:
        raise ValueError(
            f'[{section}]: cohorts needs a cohort column; set cohort = "..." in [source]'
        )
