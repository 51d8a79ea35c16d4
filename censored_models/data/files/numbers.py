"""Read numbers written with either decimal mark, and with or without thousands separators."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._checks import Array

_GAP = "[ \u00a0\u202f\u2009'\u2019]"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:{re.escape(thousands)}|{_GAP})\d{{3}})+"
    mark = re.escape(decimal)
    return re.compile(rf"[-+]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_FORMS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def looks_numeric(cell: Any) -> bool:
    """Tell whether a cell is a number under either convention. A trailing + marks a suspension."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float | np.number)
    return any(form.fullmatch(cell.removesuffix("+")) for form in _FORMS.values())


def implied_mark(cell: str) -> str | None:
    """Return the decimal mark under which alone `cell` is a number."""
    fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
    return fitting[0] if len(fitting) == 1 else None


def parse(cells: Iterable[Any], decimal: str) -> Array:
    """Return the cells as floats, with NaN for each that is not a number."""
    form = _FORMS[decimal]
    separators = re.compile(f"{_GAP}|[{',' if decimal == '.' else '.'}]")

    def value(cell: Any) -> float:
        if not isinstance(cell, str):
            return float(cell) if looks_numeric(cell) and not isinstance(cell, bool) else np.nan
        return float(separators.sub("", cell).replace(",", ".")) if form.fullmatch(cell) else np.nan

    return np.array([value(cell) for cell in cells], dtype=float)
