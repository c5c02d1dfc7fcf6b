import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from northstar import limits
from northstar.errors import DataError
from northstar.files.kinds import Wanted
from northstar.files.reader import Options, read_file

TEXT = "name;mark\nZoë;1,5\nAl;2,25\n".encode()


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred():
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("marks.csv"))
    return content.getvalue()


def read(tmp_path, content):
    (path := tmp_path / "export").write_bytes(content)
    return read_file(path, Options(), Wanted())


PACKED = {
    "gzip": gzip.compress(TEXT),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "marks.dat": zipped({"marks.dat": TEXT, "__MACOSX/._marks.dat": b"\0"}),
    "a/marks.csv": zipped({"README.txt": "Marks.", "a/": "", "a/marks.csv": TEXT}),
}
REFUSED = {
    '2 files: "a.csv"': zipped({"a.csv": TEXT, "b.csv": TEXT}),
    "no file in it": zipped({}),
    "holds a workbook": zipped({"a.xlsx": zipped({"xl/workbook.xml": ""})}),
    "holds a tar archive": gzip.compress(tarred()),
    "is a tar archive": tarred(),
    "cut short": gzip.compress(TEXT)[:-6],
}


@pytest.mark.parametrize("form", PACKED)
def test_packed_text_is_read_as_the_plain_file(tmp_path, form):
    loaded = read(tmp_path, PACKED[form])
    assert loaded.table == read(tmp_path, TEXT).table
    assert form in loaded.form
    assert loaded.spans is None


@pytest.mark.parametrize("cause", REFUSED)
def test_an_archive_is_refused_for_its_true_cause(tmp_path, cause):
    with pytest.raises(DataError, match=cause):
        read(tmp_path, REFUSED[cause])


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: zipped({"a.csv": text})])
def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2000)
    with pytest.raises(DataError, match="unpacks to over"):
        read(tmp_path, pack(TEXT * 200))
