"""The one data file inside a zip, gzip, bzip2 or xz file. Nothing is unpacked to the disk."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from northstar import limits
from northstar.errors import DataError, counted, listed

_STREAMS: dict[bytes, tuple[str, Callable[[Path], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9]1AY&": ("bzip2", bz2.open),
    rb"\xfd7zXZ\0": ("xz", lzma.open),
}
_ZIP = rb"PK\x03\x04|PK\x05\x06"
_NOT_UNPACKED = {
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard file",
    rb"(?s).{257}ustar(?:\0|  \0)": "a tar archive",
}
_NOT_TEXT = _NOT_UNPACKED | {
    rb"PAR1": "a Parquet file",
    _ZIP + rb"|\xd0\xcf\x11\xe0": "a workbook or another archive",
    b"|".join(_STREAMS): "another archive",
}
_WORKBOOK_PARTS = ("[Content_Types].xml", "content.xml", "xl/worksheets/", "xl/workbook.")
_DATA = {".csv", ".tsv", ".tab", ".psv", ".xlsx", ".xls", ".ods", ".parquet"}
_CHUNK = 2**24


def unpack(path: Path) -> tuple[bytes, str] | None:
    """Return the text file inside and how it was packed, or None if the file is no archive."""
    with path.open("rb") as file:
        start = file.read(512)
    if what := _kind(start, _NOT_UNPACKED):
        raise DataError(f"is {what}, which cannot be read as it is. Unpack it first")
    try:
        found = _from_zip(path) if re.match(_ZIP, start) else _from_stream(path, start)
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError):
        raise DataError("is damaged or cut short. Fetch or save it again") from None
    if found and (what := _kind(found[0], _NOT_TEXT)):
        raise DataError(f"holds {what}, and only text is read while packed. Unpack it first")
    return found


def _kind(content: bytes, kinds: dict[bytes, str]) -> str | None:
    return next((what for start, what in kinds.items() if re.match(start, content)), None)


def _from_stream(path: Path, start: bytes) -> tuple[bytes, str] | None:
    for mark, (form, opened) in _STREAMS.items():
        if re.match(mark, start):
            with opened(path) as stream:
                return _within_limit(stream), form
    return None


def _from_zip(path: Path) -> tuple[bytes, str] | None:
    with zipfile.ZipFile(path) as archive:
        if any(name.startswith(_WORKBOOK_PARTS) for name in archive.namelist()):
            return None
        files = [each for each in archive.infolist() if not _is_clutter(each)]
        # A README beside the table is no rival.
        data = [each for each in files if PurePosixPath(each.filename).suffix.lower() in _DATA]
        data = data or files
        if not data:
            raise DataError("is a zip archive with no file in it")
        if len(data) > 1:
            names = listed([f'"{each.filename}"' for each in data], 5)
            raise DataError(
                f"is a zip archive of {counted(len(data), 'file')}: {names}. "
                "Unpack it, and name the one that is meant"
            )
        form = f'"{data[0].filename}" in a zip'
        if len(files) > 1:
            form += f" of {len(files):,} files"
        try:
            with archive.open(data[0]) as stream:
                return _within_limit(stream), form
        except RuntimeError:
            raise DataError(
                "is a zip archive with a password or an unusual compression. Unpack it first"
            ) from None


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    name = PurePosixPath(member.filename)
    return member.is_dir() or name.name.startswith(".") or "__MACOSX" in name.parts


def _within_limit(stream: Any) -> bytes:
    """Count the bytes as they come, since the size that an archive states may be wrong."""
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        if (size := size + len(chunk)) > limits.MAX_FILE_BYTES:
            raise DataError(
                f"unpacks to over {limits.MAX_FILE_BYTES / 2**20:,.0f} MiB, which is the limit. "
                "Load it in parts"
            )
        chunks.append(chunk)
    return b"".join(chunks)
