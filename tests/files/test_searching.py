import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import duckdb
import pandas as pd
import pytest

from northstar.erasure import searching
from northstar.erasure.searching import Searched, search_file

TEXT = "id,mark\nKé-4471,3\nKé-44720,4\n"


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("part", content)
    return buffer.getvalue()


def tarred(content):
    (member := tarfile.TarInfo("part")).size = len(content)
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def search(folder, content, applicant):
    (folder / "file").write_bytes(content)
    return search_file(folder / "file", applicant)


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, bz2.compress, lzma.compress, zipped, tarred]
)
@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(each) for each in ("utf-8", "cp1252", "utf-16", "utf-16-be")),
        pd.DataFrame({"n": [1], "ids": [["Ké-4471", "Ké-44720"]]}).to_parquet(compression="zstd"),
    ],
    ids=["utf-8", "cp1252", "utf-16", "utf-16-be", "parquet"],
)
def test_an_id_is_found_however_it_is_packed(tmp_path, pack, content):
    assert search(tmp_path, pack(content), "Ké-4471").is_found
    other = search(tmp_path, pack(content), "Ké-4472")
    assert (other.is_found, other.doubt) == (False, None)


@pytest.mark.parametrize("pack", [bytes, zipped])
def test_a_databases_compressed_texts_and_numbers_are_searched(tmp_path, pack):
    with duckdb.connect(path := tmp_path / "made.duckdb") as connection:
        connection.execute(
            "SET force_compression = 'zstd';"
            "CREATE TABLE t AS SELECT 'applicant-' || i AS id, 7000000 + i FROM range(9000) r(i)"
        )
    content = path.read_bytes()
    for applicant in ("applicant-8123", "7008123"):
        assert applicant.encode() not in content
        assert search(tmp_path, pack(content), applicant).is_found
    assert search(tmp_path, pack(content), "applicant-9123") == Searched()


def test_what_cannot_be_searched_is_not_passed(tmp_path, monkeypatch):
    monkeypatch.setattr(searching, "MAX_UNPACKED_BYTES", 5000)
    deep = TEXT.encode()
    for _ in range(5):
        deep = gzip.compress(deep)
    for content, doubt in [
        (deep, "too much"),
        (gzip.compress(b"a" * 6000), "too much"),
        (gzip.compress(TEXT.encode())[:-9], "damaged"),
        (b"\0" * 8 + b"DUCK and no more", "damaged"),
        (b"%PDF-1.7 stream", "cannot read"),
        (zipped(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"), "cannot read"),
    ]:
        assert doubt in search(tmp_path, content, "B12").doubt


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize(
    "written",
    [
        '"Zoë ""Z"" d\'Arc/7",3'.encode(),
        '"Zoë ""Z"" d\'Arc/7";3'.encode("cp1252"),
        """VALUES ('Zoë "Z" d''Arc/7')""".encode(),
        r"""{"id": "Zoë \"Z\" d'Arc\/7"}""".encode(),
        "<td>Zoë &#34;Z&#34; d&#39;Arc/7</td>".encode(),
        zipped('<c v="Zoë &quot;Z&quot; d&apos;Arc/7"/>'),
        b"GET /?id=Zo%C3%AB+%22Z%22+d%27Arc%2F7",
    ],
    ids=["csv", "cp1252", "sql", "json", "html", "xml", "url"],
)
def test_an_id_is_found_however_it_is_escaped(tmp_path, written):
    assert search(tmp_path, written, """Zoë "Z" d'Arc/7""").is_found
    assert not search(tmp_path, written, """Zoë "Z" d'Arc/8""").is_found


@pytest.mark.unpublished
@pytest.mark.fault(release="4b65684")
def test_an_id_with_quotes_is_taken_out_of_a_csv_file_or_named(ranked):
    odd, folder = 'Bo "Sprint" Li', ranked.folder
    ranked.sql(f"UPDATE applications SET id = '{odd}' WHERE id = '0003'")
    ranked.run_one()
    ranked.table("applications").to_csv(folder / "applications.csv", index=False)
    pd.DataFrame({"guest": [odd], "diet": ["none"]}).to_csv(folder / "dinner.csv")
    ranked.do("export", "--out", folder / "export.csv")
    said = ranked.do("forget", odd, "--from-source")
    assert [path.name for path in folder.glob("*.csv") if "Sprint" in path.read_text()] == [
        "dinner.csv"
    ]
    assert "dinner.csv may still hold the id" in said
    assert len(pd.read_csv(folder / "applications.csv")) == 39
