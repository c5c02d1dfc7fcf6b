import csv
import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pyarrow as pa
import pytest

from northstar import limits
from northstar.errors import DataError
from northstar.files.kinds import Wanted
from northstar.files.reader import Options, read_file


@pytest.fixture
def read(tmp_path):
    def read(content, wanted=None, **options):
        path = tmp_path / "export.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, Options(**options), wanted or Wanted(["id"], ["x"], ["when"]))

    return read


def column(name, *cells):
    return f"id;{name}\n" + "".join(f"a{place};{cell}\n" for place, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234.5", "1,000"], [1234.5, 1000]),
        (["1.234,5", "35.000"], [1234.5, 35000]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["1'234'567", "12 000"], [1234567, 12000]),
        (["12,34,567.5", "1"], [1234567.5, 1]),
        (["35%", "7.5 %", "0.4"], [0.35, 0.075, 0.4]),
        (["$1,200.00", "($50.00)", "-$3"], [1200, -50, -3]),
        (["−5", "5-", "+5", "1e3"], [-5, -5, 5, 1000]),
        (["007", "n/a", "12"], [7, None, 12]),
    ],
)
def test_numbers_as_people_write_them(read, cells, numbers):
    assert read(column("x", *cells)).table["x"].to_pylist() == numbers


@pytest.mark.parametrize("odd", [["35%", "20%", "40"], ["€5", "€6", "$7"], ["1.5", "2.5", "3,5"]])
def test_a_cell_in_another_unit_or_convention_is_not_taken_for_a_number(read, odd):
    loaded = read(column("x", *odd))
    assert loaded.table["x"].to_pylist() == odd
    assert "1 cell with no number in it (line 4). A run will quarantine" in loaded.notes[-1]


@pytest.mark.parametrize(
    ("name", "cell", "flag", "readings"),
    [
        ("x", "1,234", "decimal", {".": 1234, ",": 1.234}),
        ("x", "35.000", "decimal", {".": 35, ",": 35000}),
        ("when", "01/02/2026", "date_order", {"dmy": date(2026, 2, 1), "mdy": date(2026, 1, 2)}),
    ],
)
def test_two_readings_are_refused_until_a_flag_settles_them(read, name, cell, flag, readings):
    named = rf'"{cell}" in column "{name}" \(line 2\).*--{flag.replace("_", "-")}'
    with pytest.raises(DataError, match=named):
        read(column(name, cell))
    for choice, value in readings.items():
        assert read(column(name, cell), **{flag: choice}).table[name].to_pylist() == [value]


def test_a_stray_byte_does_not_garble_the_rest_of_a_utf8_file(read):
    content = column("city", "Köln", "Genève").encode() + "a2;Zürich\n".encode("cp1252")
    with pytest.raises(DataError, match="another encoding, first on line 4"):
        read(content)
    assert read(content, encoding="cp1252").table["city"][2].as_py() == "Zürich"


def test_an_ambiguous_column_that_the_policy_does_not_use_stays_text(read):
    loaded = read(column("fee", "1,234"))
    assert loaded.table["fee"].to_pylist() == ["1,234"]
    assert "--decimal" in loaded.notes[0]


@pytest.mark.parametrize(
    "cell",
    ["2026-03-25", "2026/3/25", "25.03.2026", "3/25/26", "25-Mar-2026", "March 25th, 2026"],
)
def test_dates_as_people_write_them(read, cell):
    assert read(column("when", cell, "")).table["when"].to_pylist() == [date(2026, 3, 25), None]


def test_times_with_zones_become_utc(read):
    found = read(column("when", "2026-03-25T01:00:00+02:00", "2026-03-25 1:30 PM")).table["when"]
    assert found.to_pylist() == [datetime(2026, 3, 24, 23), datetime(2026, 3, 25, 13, 30)]


def test_what_first_appears_after_50_000_rows_is_read_exactly(read):
    plain = "".join(f"{number},{number % 7},{number},F\n" for number in range(1, 50_001))
    table = read(f"id,x,code,sex\n{plain}00456,2.6,12E3,F\n12E3,1,00456,F\n", Wanted(["id"])).table
    assert table[-2:].to_pylist() == [
        {"id": "00456", "x": 2.6, "code": "12E3", "sex": "F"},
        {"id": "12E3", "x": 1, "code": "00456", "sex": "F"},
    ]


def test_a_labelled_footer_is_skipped_and_any_other_is_pointed_out(read):
    loaded = read(column("x", 1, 2, 4, 9) + "\nClass average;4\nMax possible;10\nPass mark;5\n")
    assert loaded.table["id"].to_pylist() == ["a0", "a1", "a2", "a3", "Pass mark"]
    assert "Kept 1 row below a gap (line 9)" in loaded.notes[-1]


def test_all_that_is_skipped_is_reported(read):
    loaded = read("Round 2\n\nid,x,,\na,1,,9\n,,,\nb,2,,\nTotal,3,,\n")
    assert loaded.table.to_pydict() == {"id": ["a", "b"], "x": [1, 2]}
    assert loaded.notes == [
        "Skipped 1 row above the header (line 1).",
        "Skipped 1 empty row (line 5).",
        "Skipped 1 row of totals (line 7).",
        "Skipped 1 column with no name (at 4).",
    ]


def test_an_applicant_called_total_is_kept(read):
    assert len(read("id,x,town\nAcme,1,Lyon\nTotal,2,Paris\n").table) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("1,2\n3,4\n", "no row that reads as a header"),
        ('id,x\na,"1\nb,2\n', "unclosed quote.*line 2"),
        ("id,x,town\na,1,Lyon\nb,1,5,Nice\nc,2,Metz\n", "another number of cells on line 3"),
        ("id,x,X\na,1,2\n", 'two columns called "x"'),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 99)), "is not"),
        (b"\xd0\xcf\x11\xe0 old", "damaged or password-protected"),
        (b"PK\x03\x04 cut short", "is damaged"),
        (b"PAR1 cut short", "damaged Parquet"),
    ],
)
def test_a_file_that_cannot_be_read_is_named_with_the_cause(read, content, message):
    with pytest.raises(DataError, match=f"export.csv.*{message}"):
        read(content)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 2**20)  # sparse: it takes no room
    with pytest.raises(DataError, match="2,049 MiB, and the limit is 2,048"):
        read_file(path, Options(), Wanted())


def test_an_oversized_workbook_is_refused_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 2**20)
    with zipfile.ZipFile(path := tmp_path / "huge.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2**22)
    with pytest.raises(DataError, match="unpacks to 4 MiB"):
        read_file(path, Options(), Wanted())


def test_two_sheets_that_fit_equally_need_a_flag(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Late")):
        sheet.append(["id", "x"])
        sheet.append([sheet.title, 1])
    book.save(path := tmp_path / "two.xlsx")
    with pytest.raises(DataError, match='"Sheet", "Late" with --sheet'):
        read_file(path, Options(), Wanted(["id"], ["x"]))
    assert read_file(path, Options("late"), Wanted(["id"])).table["id"].to_pylist() == ["Late"]


def random_table(rng):
    n, letters = int(rng.integers(3, 40)), list("abé€,;|\t\"'\n 0")

    def with_gaps(cells):
        return [
            cell if place < 2 or rng.random() > 0.15 else None for place, cell in enumerate(cells)
        ]

    return {
        "id": [f"{number:04d}" for number in rng.permutation(n)],
        "whole": with_gaps(rng.integers(-(10**9), 10**9, n).tolist()),
        "real": with_gaps((rng.normal(size=n) * 10.0 ** rng.integers(-9, 9, n)).tolist()),
        "words": with_gaps(f"w{''.join(rng.choice(letters, 6))}w" for _ in range(n)),
        "day": with_gaps(date(2026, 1, 1) + timedelta(int(d)) for d in rng.integers(0, 999, n)),
        "flag": with_gaps((rng.random(n) < 0.5).tolist()),
    }


@pytest.mark.parametrize("seed", range(60))
def test_any_table_comes_back_as_it_was_written(tmp_path, seed):
    rng = np.random.default_rng(seed)
    table, delimiter = random_table(rng), str(rng.choice(list(",;|\t")))
    written = dict(table)
    if rng.random() < 0.5:
        written["real"] = [cell and repr(cell).replace(".", ",") for cell in table["real"]]
    encoding = str(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]))
    with (path := tmp_path / "table").open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter=delimiter, quoting=int(rng.integers(2)))
        writer.writerows([list(table), *zip(*written.values(), strict=True)])
    assert read_file(path, Options(), Wanted()).table.equals(pa.table(table))
