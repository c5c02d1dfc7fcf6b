"""Turn the bytes of a text file into text."""

import codecs

from northstar.errors import DataError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ASSUMED_CODE_PAGE = "cp1252"


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Return the text and its encoding.

    Unicode shows itself. A code page does not, so Western European Windows is assumed for
    anything else, and the caller should say so.
    """
    candidates = [encoding] if encoding else _candidates(content)
    for candidate in candidates:
        try:
            text = content.decode(candidate)
        except LookupError:
            raise DataError(f'cannot be read as "{candidate}", which is not an encoding') from None
        except UnicodeError as error:
            if not encoding and isinstance(error, UnicodeDecodeError) and error.encoding == "utf-8":
                _refuse_mixture(content, error.start)
            continue
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise DataError("is not a text file")
        return text, candidate
    raise DataError(f"is not text in {' or '.join(candidates)}")


def _refuse_mixture(content: bytes, position: int) -> None:
    """Read as a code page for the sake of a stray byte, every é in UTF-8 would become Ã©."""
    text = content.decode("utf-8", errors="replace")
    n_stray = text.count("\ufffd")
    n_letters = len(text) - len(text.encode("ascii", errors="ignore")) - n_stray
    if n_letters >= n_stray:
        line = content.count(b"\n", 0, position) + 1
        raise DataError(f"is UTF-8 but for bytes in another encoding, first on line {line:,}")


def _candidates(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    head = content[:4096]
    if head[1::2].count(0) > len(head) / 4:
        return ["utf-16-le"]
    if head[::2].count(0) > len(head) / 4:
        return ["utf-16-be"]
    return ["utf-8", ASSUMED_CODE_PAGE]
