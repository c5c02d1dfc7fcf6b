"""Split text into cells. Every cell stays text: no sample of the file decides a type."""

import csv
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from northstar.errors import DataError
from northstar.files.grid import Grid, batch, in_batches, joined

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "space"}
_SAMPLE_CHARACTERS = 200_000
_BLOCK_CHARACTERS = 2**20
_LONGEST = 2**17  # Python's limit on a cell
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")


def split_text(text: str, delimiter: str | None) -> tuple[Grid, str]:
    """Return the cells and the delimiter, which is found out unless it is given."""
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's way of declaring it
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    delimiter = delimiter or max(DELIMITERS, key=lambda each: _fit(text, each))
    return joined(_batches(text, delimiter)), delimiter


def _batches(text: str, delimiter: str) -> Iterator[pa.Table]:
    """Split a block at a time: by Arrow where that is sure to give the same, and else by Python."""
    starts = [0]
    while 0 < (end := text.find("\n", starts[-1] + _BLOCK_CHARACTERS) + 1) < len(text):
        starts.append(end)
    spans, line = list(pairwise([*starts, len(text)])), 1
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        plain = pool.map(lambda span: _plain_block(text[slice(*span)], delimiter), spans)
        try:
            for (start, end), part in zip(spans, plain, strict=True):
                if part is not None:
                    yield part.set_column(0, "lines", pc.add(part["lines"], line))
                    line += len(part)
                    continue
                try:
                    parts = list(in_batches(_rows(text[start:end], delimiter, line)))
                except DataError:  # perhaps only because a quoted cell runs on into the next block
                    yield from in_batches(_rows(text[start:], delimiter, line))
                    return
                yield from parts
                line += len(_LINE.findall(text, start, end))
        finally:
            pool.shutdown(cancel_futures=True)


def _plain_block(block: str, delimiter: str) -> pa.Table | None:
    """Split lines of equally many cells, in which any quotes wrap a whole cell on one line."""
    if (
        delimiter not in ",;|\t"
        or ("\r" in block and block.count("\r") != block.count("\r\n"))
        or block.startswith("\ufeff")
    ):
        return None
    cell = rf'(?:"(?:[^"\r\n]|"")*"|[^"\r\n{delimiter}]*)'
    row = rf"{cell}(?:[{delimiter}]{cell})*"
    content = pa.scalar(block, pa.large_string())
    if '"' in block and not pc.match_substring_regex(content, rf"^(?:{row}\r?\n)*{row}$").as_py():
        return None
    if (
        (first := _LINE.match(block)) is None
        or "\n\n" in block
        or "\n\r\n" in block
        or len(first[0]) > _LONGEST
    ):
        return None
    names = [
        str(index) for index, _ in enumerate(next(csv.reader([first[0]], delimiter=delimiter)))
    ]
    if len(names) < 2:
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content.as_buffer()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if any(pc.max(pc.binary_length(column)).as_py() > _LONGEST for column in table.columns):
        return None
    return batch(np.arange(len(table)), np.full(len(table), len(names)), table.columns)


def without_lines(text: str, spans: Iterable[Sequence[int]]) -> str:
    """Return the text less the lines from each first, up to but not including each second."""
    cut = list(spans)
    lines = enumerate(_LINE.findall(text), start=1)
    return "".join(line for at, line in lines if not any(a <= at < b for a, b in cut))


def _lines(text: str, delimiter: str) -> Iterable[str]:
    lines = (line[0] for line in _LINE.finditer(text))
    return (line.replace("\t", " ").strip() + "\n" for line in lines) if delimiter == " " else lines


def _rows(text: str, delimiter: str, first: int) -> Iterator[tuple[int, list[str]]]:
    # Strict, or a quote left open would swallow the rows after it without a word.
    lines = _lines(text, delimiter)
    if delimiter in ",;|":  # spaces between a closing quote and the delimiter
        padded = re.compile(rf'(?<=[^"{delimiter}])" +(?=[{delimiter}\r\n])')
        lines = (padded.sub('"', f"\n{each}")[1:] if '" ' in each else each for each in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + first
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
