"""What a policy's rules of selection ask of its other sections. Each fault raises ValueError."""

from northstar import limits
from northstar.allocation.capacity import Capacity, exact
from northstar.errors import DataError, did_you_mean
from northstar.policy.selection import Condition
from northstar.policy.settings import Settings
from northstar.spelling import find, fold, has_repeats
from northstar.tables import RULE_METHODS


def check(policy: Settings) -> None:
    if not policy.has_history:
        _without_history(policy)
    if not policy.protected:
        _without_groups(policy)
    _selection(policy)
    _cohorts(policy)
    for section, rule in policy.conditions.items():
        _condition(policy, section, rule)
    if policy.has_choices:
        _seats_alone(policy, "choices")
    if policy.reserves:
        _reserves(policy)
    elif "reserve_rule" in policy.selection.model_fields_set:
        raise ValueError("[selection]: reserve_rule needs a [reserves.<name>] section")
    # A released policy may have an incumbent of such a name, and none of these rules.
    for name in policy.incumbents if policy.rule_columns else ():
        if find(name, RULE_METHODS):
            raise ValueError(f"[incumbents.{name}]: the audit uses that name; choose another")


def _without_history(policy: Settings) -> None:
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


def _without_groups(policy: Settings) -> None:
    remedy = "Add a [protected.<column>] section"
    if policy.gates.min_impact_ratio is not None:
        raise ValueError(f"[gates]: min_impact_ratio compares groups, and there are none. {remedy}")
    if policy.incumbents:
        raise ValueError(f"[incumbents]: their audit compares groups, and there are none. {remedy}")


def _selection(policy: Settings) -> None:
    selection, sections = policy.selection, (policy.selection, *policy.cohorts.values())
    if selection.cost is None and any(
        each.budget is not None or each.over_budget for each in sections
    ):
        raise ValueError(
            '[selection]: a budget needs a column with what each asks for, as in cost = "asked"'
        )
    named = {each.column: "a tie-break" for each in policy.tie_breaks}
    if selection.cost:
        named[selection.cost] = "the cost"
    for column, role in named.items():
        if find(column, policy.protected):
            raise ValueError(f'[selection]: "{column}" is protected, so it cannot be {role}')
        if find(column, [policy.source.label or ""]):
            raise ValueError(f'[selection]: "{column}" is the label, so it cannot be {role}')


def _cohorts(policy: Settings) -> None:
    if policy.weights.per_cohort and policy.weights.method in ("given", "equal"):
        raise ValueError("[weights]: per_cohort fits weights, and this method fits none")
    if policy.weights.per_cohort and policy.source.cohort is None:
        raise ValueError(
            '[weights]: per_cohort needs a cohort column; set cohort = "..." in [source]'
        )
    ways = {each.column: each for each in policy.selection.tie_breaks}
    for name, section in policy.cohorts.items():
        where = f"[cohorts.{name}]"
        if section.weights is not None and policy.weights.method != "given":
            raise ValueError(f'{where}: weights need method = "given" in [weights]')
        if has_repeats(section.weights or ()):
            raise ValueError(f"{where}: weights names a feature twice")
        for feature in (each for each in section.weights or () if not find(each, policy.features)):
            hint = did_you_mean(feature, policy.features)
            raise ValueError(f'{where}: weights names "{feature}", which is no feature.{hint}')
        for each in (e for e in section.tie_breaks or () if ways.setdefault(e.column, e) != e):
            raise ValueError(
                f'{where}: the tie-break "{each.column}" runs another way elsewhere in the policy. '
                "Give it a second column"
            )


def _seats_alone(policy: Settings, what: str) -> None:
    for each in (policy.selection, *policy.cohorts.values()):
        if each.budget is not None or (each.alpha is not None and what == "choices"):
            key = "alpha" if each.budget is None else "a budget"
            raise ValueError(f"[selection]: {what} go with seats, and not with {key}")
    if policy.selection.ties != "lottery":
        raise ValueError(
            f'[selection]: {what} need every tie broken, so ties must be "lottery". To decide '
            "ties by a rule, use tie_breaks"
        )


def _reserves(policy: Settings) -> None:
    _seats_alone(policy, "reserves")
    named = [name for each in policy.reserves.values() for name in each.cohorts or ()]
    for cohort in dict.fromkeys(["", *policy.cohorts, *named]):
        capacity = policy.capacity_of(cohort)
        where = f'[reserves]: in the cohort "{cohort}"' if cohort else "[reserves]: here"
        if len(capacity.reserves) > limits.MAX_RESERVES:
            raise ValueError(f"{where} there are more than the limit of {limits.MAX_RESERVES}")
        is_over = sum(exact(each.share or 0) for each in capacity.reserves) > 1
        if is_over or (
            capacity.seats is not None and (cohort or not policy.cohorts) and not _fit(capacity)
        ):
            raise ValueError(f"{where} they add up to more than the seats. A share is rounded up")


def _fit(capacity: Capacity) -> bool:
    try:
        capacity.reserved_among(capacity.seats or 0)
    except DataError:
        return False
    return True


def _condition(policy: Settings, section: str, rule: Condition) -> None:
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
