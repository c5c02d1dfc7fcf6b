"""One cohort, saved in each way that people save files, gives the same records and decisions."""

import csv
import io

import openpyxl
import pandas as pd
import pytest

from northstar import tables
from northstar.job.plan import Request
from northstar_flows.deciding import decide
from northstar_tasks.pull import pull_records
from tests.workspace import Workspace, applicants

COHORT = applicants(60, seed=2).drop(columns="hired")
COHORT["id"] = [f"{number:05d}" for number in range(60)]
COHORT["debt"] = (COHORT["debt"] * 317.77).round(2)
COHORT["score"] = COHORT["score"].astype(int)
COHORT["gender"] = COHORT["gender"].replace("female", "féminin")
COHORT.loc[3, "gender"] = COHORT.loc[5, "debt"] = None


def rows(**writers):
    """Return the header and the records as text, with a column's cells put through its writer."""
    return [list(COHORT)] + [
        ["" if pd.isna(cell) else writers.get(name, str)(cell) for name, cell in record.items()]
        for record in COHORT.to_dict("records")
    ]


def text(table, delimiter=",", encoding="utf-8", **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, **{"lineterminator": "\n"} | dialect).writerows(table)
    return buffer.getvalue().encode(encoding)


def workbook(*sheets, id_format=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for table in sheets:
        sheet = book.create_sheet()
        for row in table:
            sheet.append([None if cell == "" else cell for cell in row])
        for cell in sheet["A"] if id_format else ():
            cell.number_format = id_format
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def blanks_as(word):
    return [[cell or word for cell in row] for row in rows()]


TITLE = [["Applications for 2027"], ["Exported on", "2026-12-01"], []]
TOTALS = ["Total", str(COHORT["score"].sum()), f"{COHORT['debt'].sum():.2f}", "", "", ""]
NUMBERS = {"score": int, "debt": float, "age": int}
FORMS = {
    "byte-order mark": lambda: text(rows(), encoding="utf-8-sig"),
    "UTF-16, tabs": lambda: text(rows(), "\t", "utf-16", lineterminator="\r\n"),
    "UTF-16 with no mark": lambda: text(rows(), encoding="utf-16-le"),
    "Windows-1252": lambda: text(rows(debt="{:.2f} €".format), encoding="cp1252"),
    "old Mac line ends": lambda: text(rows(), lineterminator="\r"),
    "all quoted": lambda: text(rows(), quoting=csv.QUOTE_ALL),
    "pipes": lambda: text(rows(), "|"),
    "spaces": lambda: text(blanks_as("NA"), " "),
    "aligned": lambda: "\n".join("".join(map("{:>10}".format, r)) for r in blanks_as("?")).encode(),
    "semicolons, decimal commas": lambda: text(rows(debt=german), ";"),
    "Excel's sep line": lambda: b"sep=;\r\n" + text(rows(), ";"),
    "thousands": lambda: text(rows(debt="{:,.2f}".format)),
    "thousands by space": lambda: text(rows(debt=lambda n: german(n).replace(".", "\u202f")), ";"),
    "dollars": lambda: text(rows(debt="${:,.2f}".format)),
    "per cent": lambda: text(rows(score=lambda n: f"{100 * n}%")),
    "title": lambda: text(TITLE + rows()),
    "empty rows": lambda: text([*rows()[:9], [], [""] * 6, *rows()[9:], []]),
    "totals": lambda: text([*rows(), TOTALS]),
    "totals with no label": lambda: text([*rows(), ["", *TOTALS[1:]]]),
    "a closing remark": lambda: text([*rows(), [], ["Source: the registry"]]),
    "pasted exports": lambda: text(rows()[:30] + rows()[:1] + rows()[30:]),
    "side columns": lambda: text(
        [["", *row, "", "mean" * (place == 2)] for place, row in enumerate(rows())]
    ),
    "case and spaces": lambda: text(
        [[f" {name.upper()} " for name in COHORT], *rows(degree=lambda d: f" {d.title()}\xa0")[1:]]
    ),
    **{f"missing as {w}": lambda w=w: text(blanks_as(w)) for w in ("N/A", "#N/A", "NULL", "-")},
    "a row of units": lambda: text(
        [rows()[0], ["", "(0-100)", "EUR", "", "", "years"], *rows()[1:]]
    ),
    "headings above": lambda: text([["", "merits", "", "", "personal", ""], *rows()]),
    "full-width digits": lambda: text(
        rows(score=lambda n: "".join(chr(ord(d) + 0xFEE0) for d in str(n)))
    ),
    "xlsx": lambda: workbook(rows(**NUMBERS)),
    "xlsx, numbers as text": lambda: workbook(rows(debt=german)),
    "xlsx, ids padded by format": lambda: workbook(rows(id=int, **NUMBERS), id_format="00000"),
    "xlsx, a later sheet": lambda: workbook(
        [["About this file"], ["id", "who it is"]], [*TITLE, *rows(**NUMBERS), TOTALS]
    ),
    "Parquet": lambda: COHORT.astype({"degree": "category"}).to_parquet(),
}


def decisions(space):
    """Return the flow's decisions and group rates, short of storing them."""
    policy = space.policy
    (outcome,) = decide(policy, pull_records(policy, Request()))
    assert (outcome.run.n_ranked, outcome.run.n_quarantined) == (59, 1), outcome.run.error
    return outcome.rows(tables.DECISIONS), outcome.rows(tables.GROUP_AUDIT)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    space = Workspace(tmp_path_factory.mktemp("clean"))
    history = applicants(200, seed=1)
    space.put("history", history.assign(debt=history["debt"] * 317.77))
    space.put("applications", COHORT)
    return space, decisions(space)


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_is_decided_like_the_clean_one(clean, tmp_path, form):
    space, expected = clean[0].copy_to(tmp_path / "office"), clean[1]
    (file := space.folder / "export").write_bytes(FORMS[form]())
    finished = space.cli("load", file, "--into", "applications", "--replace")
    assert "Added 60 rows" in finished.out, finished.err
    assert decisions(space) == expected
