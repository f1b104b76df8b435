"""The fast way to read lines that are all alike and hold only plain numbers."""

from collections.abc import Callable, Mapping, Sequence
from statistics import median_low

import numpy as np

from crashcall_files.recordings.channels import Values
from crashcall_files.tables.table import SPACES

Converters = Mapping[int, Callable[[str], float]]


def load_plain(
    lines: list[str], separator: str, indexes: Sequence[int], converters: Converters
) -> list[Values]:
    """The columns at `indexes`, with NaN for an empty cell. Raises ValueError at any oddity."""
    if separator == SPACES:
        return list(_load(lines, separator, indexes, converters))
    text, separators = "\n".join(lines) + "\n", lines[0].count(separator)
    if text.count(separator) != separators * len(lines):
        raise ValueError("the lines differ in length")
    # Most rows end in the empty cells of the slow sensors. Skipping those halves the work.
    empty = median_low(len(line) - len(line.rstrip(separator)) for line in lines[:9])
    ending = separator * empty
    fast = [index for index in indexes if index <= separators - empty]
    slow = [index for index in indexes if index not in fast]
    short = _filled(text.replace(ending + "\n", "\n"), separator)
    columns = dict(zip(fast, _load(short, separator, fast, converters), strict=True))
    values = np.full((len(slow), len(lines)), np.nan)
    if slow and (rows := [row for row, line in enumerate(lines) if not line.endswith(ending)]):
        long = _filled("".join(lines[row] + "\n" for row in rows), separator)
        values[:, rows] = _load(long, separator, slow, converters)
    columns.update(zip(slow, values, strict=True))
    return [columns[index] for index in indexes]


def _filled(text: str, separator: str) -> list[str]:
    if " " in text or '"' in text:
        text = text.replace(f"{separator} ", separator).replace('""', "")
    for end in (separator, separator, "\n"):
        text = text.replace(separator + end, f"{separator}nan{end}")
    return text.split("\n")[:-1]


def _load(
    lines: list[str], separator: str, indexes: Sequence[int], converters: Converters
) -> Values:
    if not indexes or not lines[0].strip():
        raise ValueError("nothing to read")
    values = np.loadtxt(
        lines,
        delimiter=None if separator == SPACES else separator,
        usecols=indexes,
        converters={index: converters[index] for index in indexes if index in converters},
        comments=None,
        quotechar='"',
        ndmin=2,
    )
    if len(values) != len(lines):
        raise ValueError("a quote joined lines, or one was blank")
    return values.T
