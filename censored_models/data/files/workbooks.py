"""Read the cells of an xlsx workbook."""

import io
import warnings
import zipfile
from typing import Any

from ..._checks import choose
from ...errors import CensoredModelsError, DataError
from ..rows import check_size
from .sources import check_bytes
from .tables import Line, tidy


def is_workbook(content: bytes) -> bool:
    """Tell an xlsx file by its content, whatever it is named."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("This is an old .xls or a password-protected workbook. Save it as plain .xlsx or CSV.")
    return content.startswith(b"PK\x03\x04")


def read_workbook(content: bytes, sheet: str | None) -> list[Line]:
    """Return the filled rows of the named sheet, or of the only sheet that holds numbers."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
            check_bytes(sum(member.file_size for member in archive.infolist()), "The unpacked workbook")
        sheets = _read_sheets(content, sheet, computed=False)
        filled = [name for name, lines in sheets.items() if any(map(_has_number, lines))]
        if len(filled) > 1:
            raise DataError(
                f"The sheets {', '.join(map(repr, filled))} all hold numbers. Choose one with sheet= (--sheet)."
            )
        name = filled[0] if filled else next(iter(sheets))
        if not any(_is_formula(cell) for _, cells in sheets[name] for cell in cells):
            return sheets[name]
        computed = dict(_read_sheets(content, name, computed=True)[name])
    except CensoredModelsError:
        raise
    except Exception as error:  # openpyxl lets zip, XML and key errors through alike
        raise DataError(f"This is not a readable xlsx workbook ({error}). Save it again as .xlsx or CSV.") from None
    return [(row, _with_results(cells, computed.get(row, []))) for row, cells in sheets[name]]


def _read_sheets(content: bytes, sheet: str | None, computed: bool) -> dict[str, list[Line]]:
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        # Its warnings are about styles and extensions, which are not read.
        warnings.simplefilter("ignore", UserWarning)
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
        pages = {page.title: page for page in book.worksheets}
        sheets = {}
        for name in pages if sheet is None else [choose(sheet, pages, "sheet")]:
            # The stated size is often wrong, and would cut rows off or pad them by the million.
            pages[name].reset_dimensions()
            sheets[name] = tidy(_limited(pages[name].iter_rows(values_only=True)))
    return sheets


def _limited(rows: Any) -> Any:
    cells = 0
    for row, values in enumerate(rows, 1):
        cells += len(values)
        check_size(max(row, cells / 20), "The sheet")
        yield row, ["" if value is None else value for value in values]


def _has_number(line: Line) -> bool:
    return any(not isinstance(cell, str) or cell[:1].isdigit() or _is_formula(cell) for cell in line[1])


def _is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and cell.startswith("=")


def _with_results(cells: list[Any], results: list[Any]) -> list[Any]:
    """Keep the text of a formula that has no saved result, so that it is reported and not skipped."""
    results = results + [""] * len(cells)
    return [cell if result == "" else result for cell, result in zip(cells, results, strict=False)]
