"""Splitting in blocks, by Arrow where it can, against Python's reader on the whole text."""

import numpy as np
import pytest

from northstar.errors import DataError
from northstar.files import delimited
from northstar.files.grid import collect

USUAL = ["1", "0.50", "", "é", " x ", "NA", '"q"', '"a,b;c"', '"say ""hi"""', '""', "\\", "\ufeffz"]
ODD = [
    '"two\nlines"',
    '"',
    'a"b',
    ' "pad"',
    '"pad" ',
    "\r",
    "\n",
    "\n\n",
    ",",
    ";",
    '"x"y',
    "\r\r\n",
]


def cells(split):
    try:
        grid = split()
    except DataError as error:
        return str(error)
    return [each.to_pylist() for each in grid.text], grid.lines.tolist(), grid.widths.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_blocks_give_what_the_whole_gives(seed, monkeypatch):
    rng, n_plain, plain = np.random.default_rng(seed), [], delimited._plain_block
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 40)
    monkeypatch.setattr(
        delimited, "_plain_block", lambda *a: n_plain.append(found := plain(*a)) or found
    )
    for _ in range(25):
        delimiter, end = rng.choice(list(",;\t|")), rng.choice(["\n", "\r\n"])
        rows = np.where(
            rng.random((20, 3)) < 0.03, rng.choice(ODD, (20, 3)), rng.choice(USUAL, (20, 3))
        )
        text = end.join(map(delimiter.join, rows)) + rng.choice(["", end])
        whole = cells(lambda t=text, d=delimiter: collect(delimited._rows(t, d, 1)))
        assert cells(lambda t=text, d=delimiter: delimited.split_text(t, d)[0]) == whole, repr(text)
    assert sum(each is not None for each in n_plain) > 40
