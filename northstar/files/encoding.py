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
        except UnicodeError:
            continue
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise DataError("is not a text file")
        return text, candidate
    raise DataError(f"is not text in {' or '.join(candidates)}")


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
