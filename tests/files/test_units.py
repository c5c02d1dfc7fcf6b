import pytest

from northstar.files.kinds import Wanted
from northstar.files.reader import Options, read_file

RECORDS = "Bo Li,71,1200,30,f\nCy Dunn,64,900,41,m\nDi,55,300,28,f\nEd van Os,80,0,52,m\n"


def read(tmp_path, second):
    (path := tmp_path / "in.csv").write_text(
        f"name,mark,debt,age,sex\n{second}\n{RECORDS}", "utf-8"
    )
    return read_file(path, Options(), Wanted(["name"], ["mark", "debt"]))


@pytest.mark.parametrize(
    "row",
    [
        ",-,EUR,years,",
        "-,%,-,-,-",
        ",-,-,-,",
        ",n/a,kEUR,,",
        ",out of 100,EUR/month,Jahre,",
        "text,0-100,USD,years,f/m",
        "text,-,[EUR],years,f/m",
    ],
)
def test_a_row_of_units_is_left_out_with_a_note(tmp_path, row):
    loaded = read(tmp_path, row)
    assert loaded.table["mark"].to_pylist() == [71, 64, 55, 80]
    assert loaded.notes == ["Skipped line 2, which describes the columns."]


@pytest.mark.parametrize(
    "row",
    [
        "Al Ng,-,-,-,",
        "Al Ng,absent,tbd,,",
        "Al Ng,#REF!,#VALUE!,,",
        "Al Ng,7O,l2OO,,",
        "Al Ng,-,-,20-29,",
        "Al Ng,(absent),,,",
        ",-,EUR,33,",
        ",-,-,-,f",
    ],
)
def test_a_first_record_with_faults_is_kept(tmp_path, row):
    assert len(read(tmp_path, row).table) == 5
