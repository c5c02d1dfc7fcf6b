"""Split text into cells. Every cell stays text: no sample of the file decides a type."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from northstar.errors import DataError
from northstar.files.grid import Grid, collect

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "space"}
_SAMPLE_CHARACTERS = 200_000
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")


def split_text(text: str, delimiter: str | None) -> tuple[Grid, str]:
    """Return the cells and the delimiter, which is found out unless it is given."""
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's way of declaring it
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    delimiter = delimiter or max(DELIMITERS, key=lambda each: _fit(text, each))
    if delimiter in ",;|" and '" ' in text:
        text = re.sub(rf'(?<=[^"{delimiter}])" +(?=[{delimiter}\r\n])', '"', text)
    return collect(_rows(text, delimiter)), delimiter


def without_lines(text: str, spans: Iterable[Sequence[int]]) -> str:
    """Return the text less the lines from each first, up to but not including each second."""
    cut = list(spans)
    lines = enumerate(_LINE.findall(text), start=1)
    return "".join(line for at, line in lines if not any(a <= at < b for a, b in cut))


def _lines(text: str, delimiter: str) -> Iterable[str]:
    lines = (line[0] for line in _LINE.finditer(text))
    return (line.replace("\t", " ").strip() + "\n" for line in lines) if delimiter == " " else lines


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Strict, or a quote left open would swallow the rows after it without a word.
    reader = csv.reader(
        _lines(text, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"has a stray or unclosed quote, or a cell over 128 KB, in the row that begins on "
            f"line {line:,} ({error}). Mend that row"
        ) from None


def _fit(text: str, delimiter: str) -> tuple[int, bool, int]:
    """Score a delimiter by how many of the first rows it splits into equally many cells."""
    sample = _lines(text[:_SAMPLE_CHARACTERS], delimiter)
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        for cells in csv.reader(sample, delimiter=delimiter, skipinitialspace=True):
            widths[len(cells)] += 1
    n_filled = widths.total() - widths[0]
    n_rows, width = max(((n, width) for width, n in widths.items() if width > 1), default=(0, 0))
    # Spaces are common inside cells and titles, so they count half unless every row agrees.
    is_space = delimiter == " "
    return n_rows if not is_space or n_rows == n_filled else n_rows // 2, not is_space, width
