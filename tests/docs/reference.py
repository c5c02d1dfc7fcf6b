"""The pages that are made from the code. `make reference` writes them anew."""

import dataclasses
import inspect
import json
import re
import tomllib
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer

import northstar
from northstar import limits, warning_kinds
from northstar.errors import UsageError
from northstar.findings import kinds
from northstar.letters.letters import Case
from northstar.policy import Policy
from northstar.report.transcript import LoadResult, Result, StatusResult
from northstar.runs import RunFailedError
from northstar.tables import KEYS, POOLED_AUDIT, TABLES
from northstar.warehouse import results_view, views
from northstar.warehouse.analysis import analysis_views
from northstar.warehouse.causes import GROUNDS
from northstar_cli.app import app
from tests.requirements import ROOT

SUBJECTS = {
    "The history and the model": warning_kinds.history,
    "Values": warning_kinds.values,
    "Expressions": warning_kinds.expressions,
    "Groups": warning_kinds.groups,
    "Cohorts": warning_kinds.cohorts,
    "Programmes and reserves": warning_kinds.rounds,
    "Offers": warning_kinds.offers,
    "Other systems": warning_kinds.incumbents,
    "Publishing": warning_kinds.publishing,
    "Gates": warning_kinds.gates,
}


LIMITS = {
    "MAX_ROWS": "rows of a source table or a file, or people in a table of counts",
    "MAX_FEATURES": "features",
    "MAX_PROTECTED": "protected attributes",
    "MAX_CATEGORIES": "levels of a feature, or categories of an attribute",
    "MAX_COHORTS": "cohorts or programmes",
    "MAX_CHOICES": "choices of one person",
    "MAX_RULES": "rules of eligibility",
    "MAX_EXPRESSION_LENGTH": "characters of a sum in `sql`, once it is rewritten for DuckDB",
    "MAX_TIE_BREAKS": "tie-breaks",
    "MAX_RESERVES": "reserves in one cohort",
    "MAX_COST": "one applicant's cost",
    "MAX_BUDGET": "a budget",
    "MAX_MAGNITUDE": "size of a feature's value",
    "MAX_FILE_COLUMNS": "columns of a file",
    "MAX_FILE_BYTES": "size of a file, packed or unpacked",
    "MAX_WORKBOOK_BYTES": "size of a workbook, unpacked",
}


def _table(header, rows):
    yield from ["", f"| {' | '.join(header)} |", "|---" * len(header) + "|"]
    for row in rows:
        yield "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |"


def _described(file):
    return tomllib.loads(Path(__file__).with_name(file).read_text(encoding="utf-8"))


def _require_same(described, declared, file):
    if differing := set(described) ^ set(declared):
        raise LookupError(f"tests/docs/{file} and the code differ in {sorted(differing)}")


def commands(group=None, prefix=""):
    group = group or typer.main.get_command(app)
    for name, command in sorted(group.commands.items()):
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
            continue
        yield from ["", f"## `{prefix}{name}`", "", inspect.cleandoc(command.help)]
        yield from _table(("argument", "default", "meaning"), map(_argument, command.params))


def _argument(each):
    value = each.metavar
    if get_origin(annotation := each.type_descriptor.annotation) is Literal:
        value = "|".join(f'"{word}"' if word in ".," else word for word in get_args(annotation))
    if each.param_type_name == "argument":
        usage = value or each.name.upper()
    elif each.is_flag:
        usage = each.opts[0]
    else:
        usage = f"{each.opts[0]} {value or each.opts[0][2:].upper()}"
    default = "" if each.default is None or each.default is False else f"`{each.default}`"
    return f"`{usage}`", "required" if each.required else default, each.help


def _policy_sections():
    """Return each section's heading and fields, by its name."""
    found = {"top": ("Top level", {})}
    for name, field in Policy.model_fields.items():
        if hasattr(field.annotation, "model_fields"):
            found[name] = f"`[{name}]`", field.annotation.model_fields
        elif inner := get_args(field.annotation):
            found[name] = f"`[{name}.<name>]`", getattr(inner[1], "model_fields", {})
        else:
            found["top"][1][name] = field
    return found


def _default(field):
    if field.is_required():
        return "required"
    return "none" if field.default in (None, []) else f"`{json.dumps(field.default)}`"


def policy():
    described, sections = _described("policy_keys.toml"), _policy_sections()
    _require_same(described, sections, "policy_keys.toml")
    for name, words in described.items():
        (title, fields), keys = sections[name], words.get("keys", {})
        _require_same(keys, fields, "policy_keys.toml")
        yield from ["", f"## {title}"]
        if "before" in words:
            yield from ["", words["before"].strip()]
        if keys:
            rows = ((f"`{key}`", _default(fields[key]), keys[key]) for key in keys)
            yield from _table(("key", "default", "meaning"), rows)
        if "after" in words:
            yield from ["", words["after"].strip()]


def letters():
    described = _described("letter_fields.toml")
    _require_same(described, (each.name for each in dataclasses.fields(Case)), "letter_fields.toml")
    yield from _table(("name", "meaning"), ((f"`{name}`", described[name]) for name in described))


def sizes():
    declared = {name: value for name, value in vars(limits).items() if name.startswith("MAX_")}
    _require_same(LIMITS, declared, "reference.py")
    yield from _table(("what", "at most"), ((LIMITS[n], _amount(n, declared[n])) for n in LIMITS))


def _amount(name, limit):
    return f"{limit // 2**30} GiB" if name.endswith("BYTES") else f"{limit:,}"


def tables():
    answers = (*results_view.result_views(""), *analysis_views(""))
    for table in (*TABLES.values(), POOLED_AUDIT, views.CURRENT_OFFERS, *dict(answers)):
        yield from ["", f"## `{table.name}`", "", table.comment]
        own = (column for column in table.columns if column not in KEYS)
        yield from _table(("column", "type", "meaning"), ((f"`{a}`", b, c) for a, b, c in own))


def causes():
    for result, grounds in GROUNDS.items():
        yield from ["", f"## `{result}`"]
        yield from _table(("cause", "means"), ((f"`{e.cause}`", e.meaning) for e in grounds))


def _kinds_in(module):
    return (each for each in vars(module).values() if hasattr(each, "wording"))


def warnings():
    for title, module in SUBJECTS.items():
        yield from ["", f"## {title}"]
        rows = dict.fromkeys((f"`{each.code}`", each.meaning) for each in _kinds_in(module))
        yield from _table(("code", "means"), rows)


def findings():
    rows = ((f"`{each.code}`", each.evidence, each.meaning) for each in _kinds_in(kinds))
    yield from _table(("code", "evidence", "means"), dict.fromkeys(rows))


def python():
    others = sorted((name for name in northstar.__all__ if name != "Project"), key=str.casefold)
    named = {
        **{each.__name__: each for each in (northstar.Project, Result, LoadResult, StatusResult)},
        **{name: getattr(northstar, name) for name in others},
        **{f"{each.__module__}.{each.__name__}": each for each in (UsageError, RunFailedError)},
    }
    for name, public in named.items():
        yield from _documented("##", name, public)
        for member, value in vars(public).items() if inspect.isclass(public) else ():
            is_own = getattr(value, "__module__", "").startswith("northstar")
            if (is_own or isinstance(value, property)) and member[0] != "_" and value.__doc__:
                yield from _documented("###", f"{name}.{member}", getattr(public, member))


def _documented(level, name, public):
    yield from ["", f"{level} `{name}`"]
    if inspect.isfunction(public) or inspect.ismethod(public):
        signature = inspect.signature(public)
        bare = [
            each.replace(annotation=each.empty, default=_plain(each.default))
            for each in signature.parameters.values()
            if each.name != "self"
        ]
        yield from ["", f"`{name}{inspect.Signature(bare)}`"]
    # The prose is Markdown. From its first section or example on, a docstring is shown as it is.
    text = inspect.cleandoc(public.__doc__)
    prose, *rest = re.split(r"\n\n(?=\w[\w ]*\n---|>>>)", text, maxsplit=1)
    yield from ["", prose]
    if rest:
        yield from ["", "```text", *rest, "```"]


def _plain(default):
    if inspect.isfunction(default):  # whose address would be shown
        return ...
    return str(default) if isinstance(default, Path) else default


PAGES = {
    f"docs/reference/{write.__name__}.md": write
    for write in (causes, commands, findings, letters, policy, python, tables, warnings)
} | {"docs/reference/limits.md": sizes}


def up_to_date(page):
    head = "".join((ROOT / page).read_text(encoding="utf-8").partition(" -->")[:2])
    return "\n".join([head, *PAGES[page]()]) + "\n"


if __name__ == "__main__":
    for page in PAGES:
        (ROOT / page).write_text(up_to_date(page), encoding="utf-8")
