"""Look for an id in a file, by what the file holds and whatever it is called."""

import bz2
import gzip
import html
import io
import json
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote, quote_plus

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from northstar import limits
from northstar.errors import DataError
from northstar.files.encoding import decode
from northstar.files.permissions import create_private
from northstar.spelling import is_address
from northstar.warehouse.connection import CONFIG, Connection, identifier, literal, scalar

MAX_UNPACKED_BYTES = 2**30  # of one file, with all that is packed in it
MAX_MEMBERS = 10_000
MAX_DEPTH = 4

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")
_ENCODED = re.compile(rb"%PDF-|-----BEGIN PGP MESSAGE|(?i:Content-Transfer-Encoding: *base64)")
_HEAD = 2**16
_UNREADABLE = (
    *(duckdb.Error, pa.ArrowException, zipfile.BadZipFile, tarfile.TarError, lzma.LZMAError),
    *(zlib.error, OSError, EOFError, ValueError),
    RuntimeError,  # a zip with a password, or packed in a way that Python lacks
)


@dataclass(frozen=True)
class Searched:
    """A file is clear only if the id was not found and there is no doubt."""

    is_found: bool = False
    doubt: str | None = None  # why not all of it could be checked
    is_text: bool = False


def search_file(path: Path, applicant: str) -> Searched:
    """Say whether the id stands in a file as a word of its own. The file is only read."""
    try:
        if path.stat().st_size > limits.MAX_FILE_BYTES:
            return Searched(doubt=f"over {limits.MAX_FILE_BYTES / 2**30:g} GiB")
        content = path.read_bytes()
    except OSError:
        return Searched(doubt="not readable")
    return _Search(applicant).through(content, path=path)


def mentions(text: str, applicant: str) -> bool:
    """Say whether the id is a word of a short text, such as a file's name."""
    return _Search(applicant).in_text(text.encode(errors="replace"))


def _escaped(applicant: str) -> set[str]:
    """Return the id as it is, and as CSV, SQL, JSON, XML, HTML and a URL may write it."""
    in_xml = html.escape(applicant, quote=False)
    entities = product(('"', "&quot;", "&#34;"), ("'", "&apos;", "&#39;", "&#039;", "&#x27;"))
    in_json = {json.dumps(applicant, ensure_ascii=is_ascii)[1:-1] for is_ascii in (True, False)}
    return {
        applicant,
        *(applicant.replace(mark, escape + mark) for mark in "\"'" for escape in (mark, "\\")),
        *in_json,
        *(each.replace("/", "\\/") for each in in_json),
        *(in_xml.replace('"', double).replace("'", single) for double, single in entities),
        quote(applicant, safe=""),
        quote_plus(applicant),
    }


class _LimitError(Exception):
    """Too much has been unpacked."""


class _Search:
    """The search of one file, which keeps count of what it unpacks."""

    def __init__(self, applicant: str) -> None:
        self.applicant, self.is_caseless = applicant, is_address(applicant)
        self.n_bytes = self.n_members = 0
        self.spellings: set[bytes] = set()
        for text, encoding in product(_escaped(applicant), ("utf-8", "cp1252")):
            with suppress(UnicodeError):
                self.spellings.add(self._folded(text.encode(encoding)))

    def _folded(self, content: bytes) -> bytes:
        return content.lower() if self.is_caseless else content

    def through(self, content: bytes, depth: int = 0, path: Path | None = None) -> Searched:
        try:
            if content[8:12] == b"DUCK":
                return Searched(self._in_bytes(content) or self._in_database(content, path))
            if content.startswith(b"PAR1"):
                return Searched(self._in_parquet(content))
            if (members := self._members(content)) is not None:
                return self._in_members(members, depth + 1)
        except _LimitError:
            return Searched(doubt="too much to unpack")
        except _UNREADABLE:
            return Searched(self._in_bytes(content), "damaged, encrypted or in use")
        if (text := _as_text(content)) is None or _ENCODED.search(text, 0, _HEAD):
            return Searched(self._in_bytes(content), "in a form that Northstar cannot read")
        return Searched(self.in_text(text), is_text=True)

    def in_text(self, text: bytes) -> bool:
        text = self._folded(text)
        # The word comes first in the pattern, which lets the search skip ahead to it.
        return any(
            re.search(rb"%b(?<!\w%b)(?<!\d\.%b)(?!\w|\.\d*[1-9])" % (word, word, word), text)
            for word in map(re.escape, self.spellings)
        )

    def _in_bytes(self, content: bytes) -> bool:
        """Look for it anywhere, as a binary file packs its texts with nothing between."""
        wide, content = self._folded(self.applicant.encode("utf-16-le")[:-1]), self._folded(content)
        return any(each in content for each in (*self.spellings, wide))

    def _members(self, content: bytes) -> Iterator[bytes] | None:
        """Return the names and contents of what is packed in a file, or None if nothing is."""
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._unzip(content)
        if content[257:262] == b"ustar":
            return self._untar(content)
        for start, module in _PACKED.items():
            if content.startswith(start):
                with module.open(io.BytesIO(content)) as file:
                    return iter([self._unpack(file)])
        return None

    def _unzip(self, content: bytes) -> Iterator[bytes]:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            yield "\n".join(archive.namelist()).encode(errors="replace")
            for member in archive.infolist():
                with archive.open(member) as file:
                    yield self._unpack(file)

    def _untar(self, content: bytes) -> Iterator[bytes]:
        with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
            for member in archive:
                yield member.name.encode(errors="replace")
                if member.isfile():
                    yield self._unpack(archive.extractfile(member))

    def _unpack(self, file: Any) -> bytes:
        self.n_members += 1
        parts = []
        while part := file.read(2**20):
            self._spend(len(part))
            parts.append(part)
        self._spend(0)
        return b"".join(parts)

    def _spend(self, n_bytes: int) -> None:
        self.n_bytes += n_bytes
        if self.n_bytes > MAX_UNPACKED_BYTES or self.n_members > MAX_MEMBERS:
            raise _LimitError

    def _in_members(self, members: Iterator[bytes], depth: int) -> Searched:
        if depth > MAX_DEPTH:
            raise _LimitError
        doubt = None
        for content in members:
            if (searched := self.through(content, depth)).is_found:
                return Searched(is_found=True)
            doubt = doubt or searched.doubt
        return Searched(doubt=doubt)

    def _in_parquet(self, content: bytes) -> bool:
        with duckdb.connect(config=CONFIG) as connection:
            for batch in pq.ParquetFile(pa.BufferReader(content)).iter_batches():
                self._spend(batch.nbytes)
                connection.register("batch", batch)
                if self._in_table(connection, "batch"):
                    return True
        return False

    def _in_database(self, content: bytes, path: Path | None) -> bool:
        """Query the tables, whose texts may be compressed. Views could read other files."""
        with TemporaryDirectory() as folder, duckdb.connect(config=CONFIG) as connection:
            if path is None:
                (path := create_private(Path(folder, "unpacked.duckdb"))).write_bytes(content)
            connection.execute(
                f"SET enable_progress_bar = false; SET temp_directory = {literal(folder)};"
                f"ATTACH {literal(path.absolute())} AS found (TYPE duckdb, READ_ONLY);"
                "SET enable_external_access = false"
            )
            tables = connection.execute(
                "SELECT database_name, schema_name, table_name FROM duckdb_tables() "
                "WHERE database_name = 'found' AND estimated_size > 0"
            ).fetchall()
            return any(self._in_table(connection, identifier(*table)) for table in tables)

    def _in_table(self, connection: Connection, table: str) -> bool:
        word = r"'(^|\W)' || regexp_escape($id) || '($|[^\w.]|\.0*($|\D))'"
        cells = "concat_ws(' ', *COLUMNS(*))"
        how = literal("i" if self.is_caseless else "c")
        query = f"SELECT 1 FROM {table} WHERE regexp_matches({cells}, {word}, {how}) LIMIT 1"
        return bool(scalar(connection, query, {"id": self.applicant}))


def _as_text(content: bytes) -> bytes | None:
    """Return a text file's content with one byte for each ASCII letter; None for any other."""
    if b"\0" in content:
        try:
            text, encoding = decode(content)
        except DataError:
            return None
        content = text.encode(errors="replace")
        # Almost any bytes pass for UTF-16, if no mark at the start says that they are.
        if encoding.endswith(("-le", "-be")) and not re.search(rb"[ -~]{8}", content[:_HEAD]):
            return None
    return None if _CONTROL.search(content, 0, _HEAD) else content
