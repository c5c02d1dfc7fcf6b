"""What a policy's sections ask of each other. Each fault raises ValueError."""

from northstar.errors import did_you_mean
from northstar.policy import consistency
from northstar.policy.settings import Settings
from northstar.spelling import find, fold, has_repeats
from northstar.tables import METHOD_NAMES, OWN_METHODS


def check(policy: Settings) -> None:
    _has_capacity(policy)
    _columns_have_one_role(policy)
    consistency.check(policy)
    _publishes_nothing_protected(policy)
    _incumbents_have_own_names(policy)
    _aliases_are_usable(policy)
    _weights_match_method(policy)


def _has_capacity(policy: Settings) -> None:
    for name, capacity in policy.cohorts.items():
        if not capacity.model_fields_set:
            raise ValueError(f"[cohorts.{name}]: give alpha or seats, or a budget")
    if has_repeats(policy.cohorts):
        raise ValueError("[cohorts]: names a cohort twice (case and spaces do not count)")
    if policy.source.cohort is None and set(map(fold, policy.cohorts)) - {"all"}:
        raise ValueError('[cohorts]: needs a cohort column; set cohort = "..." in [source]')


def _columns_have_one_role(policy: Settings) -> None:
    source = policy.source
    claims = [
        (source.id, "the id"),
        (source.label, "the label"),
        (source.cohort, "the cohort"),
        (source.updated_at, "the time of the last update"),
        (source.preference, "the preference"),
        *((name, "a choice") for name in source.choices or () if name != source.cohort),
        *((name, "protected") for name in policy.protected),
    ]
    roles: dict[str, str] = {}
    for column, role in claims:
        if column is None:
            continue
        if taken := find(column, roles):
            raise ValueError(f'"{column}" cannot be both {roles[taken]} and {role}')
        roles[column] = role
    for column in policy.audited_columns:
        role = "another system's result, which is audited"
        if (taken := find(column, roles)) and roles[taken] != role:
            raise ValueError(f'[incumbents]: "{column}" is {roles[taken]}, and no result')
        roles[column] = role
    for name in policy.features:
        for column in (name, *policy.inputs(name)):
            taken = find(column, roles)
            # Within a cohort its name is a constant, so an expression may depend on it.
            if taken and (column == name or taken != source.cohort):
                raise ValueError(
                    f'[features.{name}]: "{column}" is {roles[taken]}, '
                    "so it cannot be a feature or part of one"
                )
    if has_repeats(policy.features):
        raise ValueError("[features]: names a feature twice (case and spaces do not count)")


def _publishes_nothing_protected(policy: Settings) -> None:
    for column in policy.publish.columns or ():
        if find(column, policy.protected):
            raise ValueError(f'[publish]: "{column}" is protected, so it is never published')
    if has_repeats(policy.publish.columns or ()):
        raise ValueError("[publish]: names a column twice (case and spaces do not count)")


def _incumbents_have_own_names(policy: Settings) -> None:
    for name in policy.incumbents:
        if find(name, [*OWN_METHODS, *METHOD_NAMES.values()]):
            raise ValueError(f"[incumbents.{name}]: the audit uses that name; choose another")


def _aliases_are_usable(policy: Settings) -> None:
    usable = [column for column in policy.columns if column != policy.source.id]
    for column, aliases in policy.aliases.items():
        if find(column, usable) is None:
            hint = did_you_mean(column, usable)
            raise ValueError(f"[aliases.{column}]: the policy reads no such values.{hint}")
        if has_repeats(aliases):
            raise ValueError(f"[aliases.{column}]: names a value twice")
    if has_repeats(policy.aliases):
        raise ValueError("[aliases]: names a column twice (case and spaces do not count)")


def _weights_match_method(policy: Settings) -> None:
    is_given = policy.weights.method == "given"
    for name, feature in policy.features.items():
        is_theirs = any(find(name, each.weights or ()) for each in policy.cohorts.values())
        if is_given and feature.weight is None and not is_theirs:
            raise ValueError(f'[features.{name}]: method = "given" needs a weight here')
        if not is_given and feature.weight is not None:
            raise ValueError(f'[features.{name}]: a weight needs method = "given" in [weights]')
    weights = [feature.weight for feature in policy.features.values()]
    weights += [w for each in policy.cohorts.values() for w in (each.weights or {}).values()]
    if is_given and not any(weights):
        raise ValueError("[weights]: every given weight is 0")
