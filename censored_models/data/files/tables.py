"""Find the table among a file's rows: its heading, and the data below."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import Array
from ...errors import DataError
from ..rows import check_size
from .headings import matches, role_of, words
from .numbers import looks_numeric

#: A row's number in the file, and its cells.
Line = tuple[int, list[Any]]

_UNIT = re.compile(r"[(\[].*[)\]]|-?|[kmg]?pa|n/mm.?|[kp]si|k?n|s|sec|min|h|hrs?|hours|d|days|cycles|km", re.IGNORECASE)
_VALUE = re.compile(r"[-+<>~=#?.,]?\s*\d[^a-z]*[a-z]{0,5}|[#=?].*|-+|n/?a|nan|inf|null|none|missing", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """One column, which knows where each of its cells came from."""

    heading: str
    position: int
    cells: Sequence[Any]
    rows: Sequence[Any]
    delimiter: str | None = None

    def __str__(self) -> str:
        return f"column {self.position}" + (f" ({self.heading!r})" if self.heading else "")

    def error(self, index: int, problem: str) -> DataError:
        """Return an error about one cell."""
        cell = self.cells[index]
        shown = "the cell is empty" if cell == "" else f"found {cell!r}"
        return DataError(f"Row {self.rows[index]}, {self}: {shown}. {problem}")

    def refuse(self, bad: Array, problem: str) -> None:
        """Raise an error about the first cell marked `bad`, if there is one."""
        if bad.any():
            raise self.error(int(bad.argmax()), problem)


def tidy(lines: Iterable[Line]) -> list[Line]:
    """Trim cells, and drop empty rows and comments."""
    kept = []
    for row, raw in lines:
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        # "# note" is a comment, but "#N/A" is a missing value and "#" alone heads a column of row numbers.
        if cells and not (str(cells[0])[:1] == "#" and re.match(r"#(\s|#|[A-Za-z][a-z])", str(cells[0]))):
            kept.append((row, cells))
    return kept


def from_frame(frame: pd.DataFrame) -> list[Column]:
    """Return the columns of a DataFrame, with rows known by their index."""
    check_size(len(frame), "The DataFrame")
    if frame.empty:
        raise DataError("The DataFrame is empty. Give at least one row.")
    rows = frame.index.tolist()
    return [
        Column(str(name), position, column.astype(object).where(column.notna(), "").tolist(), rows)
        for position, (name, column) in enumerate(frame.items(), 1)
    ]


def from_lines(lines: list[Line], named: dict[str, Any], as_list: bool, delimiter: str | None) -> list[Column]:
    """Return the columns under the heading, or one column if the rows are just a list of numbers."""
    at = _find_heading(lines[:100], named)
    heading, body = ([], lines) if at is None else (lines[at][1], lines[at + 1 :])
    if heading and body and all(_UNIT.fullmatch(str(cell)) for cell in body[0][1]) and body[0][1] != ["-"]:
        body = body[1:]
    if not body:
        raise DataError("The file holds no numbers. Give one failure time a row, under a heading such as 'time'.")
    check_size(len(body), "The file")
    widths = {len(cells) for _, cells in body}
    if not (heading or named or as_list) and len(body) > 1 and max(widths) > 1:
        # A list ends in a short row at most, and has no column of small whole numbers.
        counts_like = max(widths) <= 4 and len(widths) == 1
        if counts_like or _has_column_of_counts(body):
            raise DataError(
                f"The file has {max(widths)} columns and no headings. Say which is which, as in time=1, removed=2 "
                "(--time-column 1 --removed-column 2), or set layout='list' (--layout) if every number is a failure."
            )
    if as_list or not (heading or named) or (len(heading) == len(body) == 1):
        return [_flatten(body, delimiter)]
    if heading and max(widths) > len(heading):
        row, cells = next(line for line in body if len(line[1]) > len(heading))
        raise DataError(
            f"Row {row}, column {len(cells)}: found {cells[-1]!r} beyond the last heading. Give that column a "
            "heading, or set delimiter= (--delimiter) if the row was split in the wrong place."
        )
    rows = [row for row, _ in body]
    columns = [
        Column(str(name), i + 1, [cells[i] if i < len(cells) else "" for _, cells in body], rows, delimiter)
        for i, name in enumerate(heading or [""] * max(widths))
    ]
    return [column for column in columns if column.heading or any(cell != "" for cell in column.cells)]


def _has_column_of_counts(body: list[Line]) -> bool:
    second = [str(cells[1]) for _, cells in body[:100] if len(cells) > 1]
    return len(second) > 1 and "0" in second and all(map(str.isdigit, second))


def _flatten(body: list[Line], delimiter: str | None) -> Column:
    margin = min(next(i for i, cell in enumerate(cells) if cell != "") for _, cells in body)
    cells = [cell for _, line in body for cell in line[margin:]]
    check_size(len(cells), "The list")
    if len(cells) == len(body):
        return Column("", margin + 1, cells, [row for row, _ in body], delimiter)
    places = [f"{row}, entry {i}" for row, line in body for i in range(1, len(line) - margin + 1)]
    return Column("", 1, cells, places, delimiter)


def _find_heading(lines: list[Line], named: dict[str, Any]) -> int | None:
    """Pick the row that best names the columns, among those above the first row of pure numbers."""
    names = [name for name in named.values() if isinstance(name, str)]
    numeric = [np.array([looks_numeric(cell) for cell in cells if cell != ""]) for _, cells in lines]
    best, best_score = None, (0.0, False, False)
    for index, (_, cells) in enumerate(lines):
        if numeric[index].all():
            break
        if numeric[index].any() or (len(cells) == 1 and _VALUE.fullmatch(str(cells[0]))):
            continue
        above_data = index + 1 < len(lines) and bool(numeric[index + 1].any())
        if not above_data and max(len(words(cell)) for cell in cells) > 2 and len(cells) == 1:
            continue
        known = sum(bool(role_of(cell)) + 2 * any(matches(cell, name) for name in names) for cell in cells)
        spans = len(cells) >= len(lines[-1][1])
        score = (known if spans else min(known, 0.5), above_data and spans, above_data)
        if score > best_score:
            best, best_score = index, score
    return best
