"""The pages that are made from the code. Run this module to write them anew."""

from northstar import warning_kinds
from northstar.findings import kinds
from northstar.tables import KEYS, POOLED_AUDIT, TABLES
from northstar.warehouse.analysis import analysis_views
from tests.requirements import ROOT

SUBJECTS = {
    "The history and the model": warning_kinds.history,
    "Values": warning_kinds.values,
    "Groups": warning_kinds.groups,
    "Cohorts": warning_kinds.cohorts,
    "Offers": warning_kinds.offers,
    "Other systems": warning_kinds.incumbents,
    "Publishing": warning_kinds.publishing,
    "Gates": warning_kinds.gates,
}


def tables():
    for table in (*TABLES.values(), POOLED_AUDIT, *(view for view, _ in analysis_views(""))):
        yield from ["", f"## `{table.name}`", "", table.comment, ""]
        yield from ["| column | type | meaning |", "|---|---|---|"]
        yield from ("| `{}` | {} | {} |".format(*column) for column in table.columns[len(KEYS) :])


def warnings():
    for title, module in SUBJECTS.items():
        yield from ["", f"## {title}", "", "| code | means |", "|---|---|"]
        declared = (each for each in vars(module).values() if hasattr(each, "wording"))
        yield from dict.fromkeys(f"| `{each.code}` | {each.meaning} |" for each in declared)


def findings():
    yield from ["", "| code | evidence | means |", "|---|---|---|"]
    declared = (each for each in vars(kinds).values() if hasattr(each, "wording"))
    yield from (f"| `{each.code}` | {each.evidence} | {each.meaning} |" for each in declared)


PAGES = {"docs/concepts/findings.md": findings, "docs/reference/tables.md": tables, "docs/reference/warnings.md": warnings}


def up_to_date(page):
    head = "".join((ROOT / page).read_text(encoding="utf-8").partition(" -->")[:2])
    return "\n".join([head, *PAGES[page]()]) + "\n"


if __name__ == "__main__":
    for name in PAGES:
        (ROOT / name).write_text(up_to_date(name), encoding="utf-8")
