"""Decode a text file and split it into cells."""

import codecs
import csv
import io
import re
from itertools import islice

from ...errors import DataError
from ..rows import check_size
from .headings import role_of
from .numbers import looks_numeric
from .tables import Line, tidy

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACE = " "


def decode(content: bytes, encoding: str | None) -> str:
    """Decode by the stated encoding, the byte-order mark, or else the content."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(f"Unknown encoding {encoding!r}. Use a name such as 'cp1252' or 'utf-16'.") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise DataError(f"The file is not {encoding} at byte {error.start}. Set encoding= (--encoding).") from None
        # Code pages agree on digits and on the usual headings, so a wrong guess cannot change a number.
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise DataError("This is not a text or xlsx file. Save it as CSV, or set encoding= (--encoding).")
    return text


def split_text(
    text: str, delimiter: str | None, decimal: str | None, named: bool, as_list: bool
) -> tuple[list[Line], str | None]:
    """Return the filled rows of `text`, and the delimiter between their cells."""
    line_ends, separators = (max(map(text.count, marks)) for marks in ("\n\r", ",;\t "))
    # A list can hold millions of numbers on a few lines. A table has a little room for titles and gaps.
    check_size(separators if separators > 200 * line_ends else line_ends - 1000, "The file")
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]
    text = re.sub(r"(?m)^```.*$", "", text) if "```" in text else text
    # NumPy writes its heading as a comment.
    if (comment := re.match(r"(?:#.*\n)*?(# ?)(\w+).*\n(?=\s*[\d.])", text)) and role_of(comment[2]):
        text = text[: comment.start(1)] + text[comment.end(1) :]
    if re.fullmatch(r"\s*[\[(][^a-df-zA-DF-Z]*[\])]\s*", text):
        text = re.sub(r"[\[\]()]", " ", text)
    if delimiter is None:
        delimiter = _find_delimiter(text, decimal, named or as_list, as_list)
    delimiter = {"\\t": "\t", "tab": "\t"}.get(delimiter, delimiter)
    if len(delimiter) != 1:
        raise DataError(f"The delimiter must be one character, not {delimiter!r}.")
    lines = io.StringIO(text)
    if delimiter == _SPACE:
        return tidy((row, _split_at_spaces(line)) for row, line in enumerate(lines, 1)), delimiter
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        return tidy((reader.line_num, cells) for cells in reader), delimiter
    except csv.Error as error:
        raise DataError(f"Row {reader.line_num} cannot be read ({error}). Look for an unclosed quote.") from None


def _split_at_spaces(line: str) -> list[str]:
    """Split at spaces, keeping quoted text and a bracketed unit with the word before it."""
    if not re.search(r'["(\[]', line):
        return [cell.rstrip(",") for cell in line.split()]
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^\s(\[]*\s*[(\[][^)\]]*[)\]]|\S+', line)]


def _find_delimiter(text: str, decimal: str | None, settled: bool, as_list: bool) -> str:
    """Choose the delimiter. A character that the text lacks stands for a single column."""
    filled = (line.strip(" \n")[:2000] for line in io.StringIO(text))
    head = (line for line in islice(filter(str.strip, filled), 500) if line[0] != "#")
    lines = [re.sub(r'"([^"]*)"', lambda quoted: "1" if looks_numeric(quoted[1]) else "x", line) for line in head]
    start = next((i for i, line in enumerate(lines) if re.match(r"[\s,;|]*[-+.,]?\d[\d\s.,;|+\-eE]*$", line)), None)
    body = lines[len(lines) // 2 :] if start is None else lines[start:]
    for mark in "\t;|":
        if 2 * sum(mark in line for line in body) >= max(len(body), 1):
            return mark
    headed = start != 0
    # With one heading above them, commas and spaces belong to the numbers.
    heading = re.sub(r"[(\[].*?[)\]]", "", lines[start - 1]) if start else ""
    if heading and "," not in heading.rstrip(",") and len(body) > 1 and all(map(looks_numeric, body)):
        spaced = len(heading.split()) > 1 and all(len(line.split(" ")) == len(heading.split()) for line in body)
        if not (spaced or decimal or settled) and all(re.fullmatch(r"\d{2,3}( \d{3})+", line) for line in body[:-1]):
            raise DataError(
                f"Is {body[0]} one number or several? For one, set decimal='.' (--decimal). For several, set "
                "layout='list' (--layout)."
            )
        return _SPACE if spaced or (as_list and not decimal) else "\0"
    if not any("," in line for line in body):
        return _SPACE if any(_SPACE in line for line in body) else "," if "," in heading else "\0"
    if (headed and "," in (heading or lines[0])) or start is None:
        return ","
    if all(map(looks_numeric, (cell for line in body for cell in _split_at_spaces(line)))):
        spaced = any(_SPACE in line for line in body)
        # No first column holds only 0, and no second column is padded with zeros.
        fractions = any(re.fullmatch(r"0,\d\d+|\d+,0\d+", line) for line in body)
        if spaced or decimal or fractions:
            return _SPACE
        if not settled and all(line.count(",") <= 1 for line in body):
            line = next(line for line in body if "," in line)
            raise DataError(
                f"Is {line} one number or two? For one, set decimal=',' (--decimal) if the comma is a decimal "
                "mark and decimal='.' if it groups thousands. For two, set delimiter=',' (--delimiter)."
            )
    return ","
