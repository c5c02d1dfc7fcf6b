"""A sheet is read as it is shown, in each format; and a header is found, or missed aloud."""

import openpyxl
import pytest
import xlwt
from odf import opendocument, style, table, text

from northstar.errors import DataError
from northstar.files.kinds import Wanted
from northstar.files.reader import Options, read_file

# A title across, a score that two rows share, a hidden row, a padded id and a share in per cent.
ROWS = [
    ["Applications", None, None],
    ["id", "score", "share"],
    [7, 61, 0.25],
    [8, None, 0.5],
    [9, 99, 0.5],
    [10, 40, 0.75],
]
MERGED, HIDDEN = [(0, 0, 0, 2), (2, 3, 1, 1)], 4
DRAFT = [["id", "score", "share"], [1, 1, 1]] * 9


def as_xlsx(path):
    book = openpyxl.Workbook()
    draft, sheet = book.active, book.create_sheet("Now")
    draft.title, draft.sheet_state, book.active = "Draft", "hidden", 1
    for target, rows in ((draft, DRAFT), (sheet, ROWS)):
        for row in rows:
            target.append(row)
    for top, bottom, left, right in MERGED:
        sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    for row in sheet.iter_rows(min_row=3):
        row[0].number_format, row[2].number_format = "000", "0%"
    sheet.row_dimensions[HIDDEN + 1].hidden = True
    book.save(path)


def as_xls(path):
    book = xlwt.Workbook()
    draft, sheet = book.add_sheet("Draft"), book.add_sheet("Now", cell_overwrite_ok=True)
    draft.visibility, styles = 1, [xlwt.easyxf(num_format_str=f) for f in ("000", "0", "0%")]
    for target, rows in ((draft, DRAFT), (sheet, ROWS)):
        for line, row in enumerate(rows):
            for at, value in enumerate(row):
                target.write(line, at, value, styles[at])
    for cells in MERGED:
        sheet.merge(*cells)
    sheet.row(HIDDEN).hidden = True
    book.save(path)


def as_ods(path):
    book, hidden = opendocument.OpenDocumentSpreadsheet(), style.Style(name="h", family="table")
    hidden.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(hidden)
    spans = {
        (top, left): (bottom - top + 1, right - left + 1) for top, bottom, left, right in MERGED
    }
    for name, rows, keys in (("Draft", DRAFT, {"stylename": "h"}), ("Now", ROWS, {})):
        book.spreadsheet.addElement(sheet := table.Table(name=name, **keys))
        for line, row in enumerate(rows):
            sheet.addElement(
                cells := table.TableRow(visibility="filter" if line == HIDDEN else "visible")
            )
            for at, value in enumerate(row):
                if value is None:
                    cells.addElement(table.CoveredTableCell())
                    continue
                is_text, (down, across) = isinstance(value, str), spans.get((line, at), (1, 1))
                kind = (
                    {"valuetype": "string"} if is_text else {"valuetype": "float", "value": value}
                )
                cell = table.TableCell(numberrowsspanned=down, numbercolumnsspanned=across, **kind)
                cell.addElement(
                    text.P(text=value if is_text else format(value, ["03d", "d", ".0%"][at]))
                )
                cells.addElement(cell)
    book.write(path.open("wb"))


@pytest.mark.parametrize("save", [as_xlsx, as_xls, as_ods])
def test_a_sheet_is_read_as_it_is_shown(tmp_path, save):
    save(path := tmp_path / "book")
    wanted = Wanted(["id"], ["score", "share"])
    loaded = read_file(path, Options(), wanted)
    assert loaded.table.to_pydict() == {
        "id": ["007", "008", "009", "010"],
        "score": [61, 61, 99, 40],
        "share": [0.25, 0.5, 0.5, 0.75],
    }
    notes = " ".join(loaded.notes)
    for said in ('"Draft" (hidden)', "1 merged cell", "Kept 1 hidden row (line 5)", "35% is 0.35"):
        assert said in notes
    shown = read_file(path, Options(skip_hidden=True), wanted)
    assert shown.table["id"].to_pylist() == ["007", "008", "010"]
    assert len(read_file(path, Options("draft"), wanted).table) == 9


@pytest.fixture
def read(tmp_path):
    def read(content, wanted=None, **options):
        (path := tmp_path / "file.csv").write_text(content)
        return read_file(path, Options(**options), wanted or Wanted())

    return read


RECORDS = "".join(
    f"P{n},{'xyz'[n % 3]}-town,{['Mrs', 'Mr'][n % 2]},{20 + n},{n / 2}\n" for n in range(12)
)


def test_a_first_record_is_not_taken_for_a_header(read):
    with pytest.raises(DataError, match=r"no header.*--columns.*--no-header"):
        read(RECORDS)
    assert read(RECORDS, columns=[]).table["column_4"].to_pylist() == list(range(20, 32))
    assert read(RECORDS, columns=list("abcde")).table["a"][0].as_py() == "P0"
    with pytest.raises(DataError, match="5 columns, and --columns names 2"):
        read(RECORDS, columns=["a", "b"])


@pytest.mark.parametrize(
    "head",
    [
        "V1,V2,V3,V4,V5\nid,town,title,age,mark\n",
        "Who,Who,Who,Who,Merit\nid,town,title,age,mark\n",
        "id,town,title,age,mark\n,,,years,[0-6]\n",
        "id,town,title,age,mark\nYour number,Your town,Your title,How old are you?,Your mark\n",
    ],
)
def test_of_two_header_rows_the_one_with_the_names_counts(read, head):
    loaded = read(head + RECORDS)
    assert loaded.table.column_names == ["id", "town", "title", "age", "mark"]
    assert loaded.table["age"].to_pylist() == list(range(20, 32))
    assert len(loaded.notes) == 1


@pytest.mark.parametrize(
    "first", ["P99,Leeds,Dr,absent,exempt", "new,Leeds,Dr,n/a,-", "a,b,Mr,old,good"]
)
def test_a_record_with_words_for_numbers_is_kept(read, first):
    assert len(read(f"id,town,title,age,mark\n{first}\n{RECORDS}").table) == 13


def test_a_name_matches_whatever_separates_its_words_unless_two_could(read):
    wanted = Wanted(["applicant_id"], ["gre_q", "loan_term"])
    loaded = read("Applicant Id,GRE-Q,Loan Term,loan.term\na,1,2,3\n", wanted)
    assert loaded.table.column_names == ["applicant_id", "gre_q", "Loan Term", "loan.term"]
