"""The column lists of docs/tables.md. Run this module to write them anew."""

from northstar.tables import KEYS, TABLES
from northstar.warehouse.analysis import analysis_views
from tests.requirements import ROOT

PAGE = ROOT / "docs" / "tables.md"


def up_to_date_page():
    lines = ["".join(PAGE.read_text(encoding="utf-8").partition(" -->")[:2])]
    for table in (*TABLES.values(), *(view for view, _ in analysis_views(""))):
        lines += ["", f"## `{table.name}`", "", table.comment, ""]
        lines += ["| column | type | meaning |", "|---|---|---|"]
        lines += ["| `{}` | {} | {} |".format(*column) for column in table.columns[len(KEYS) :]]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(up_to_date_page(), encoding="utf-8")
