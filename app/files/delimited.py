"""Splits a text into rows and fields."""

import csv
import io
import re
from collections.abc import Callable

from volserve.app.files.date_cells import split_date
from volserve.app.files.number_cells import is_number
from volserve.app.files.schemas import Separator
from volserve.app.files.sheets import Cell, FileLimits, Sheet, tidy
from volserve.estimation.errors import InputError

# In order of precedence: commas and spaces also occur inside numbers and dates.
SEPARATORS: dict[Separator, str] = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_HINT = re.compile(r'"?sep=(.)"?\s*\n', re.IGNORECASE)
_SAMPLED_LINES = 60


def split_text(text: str, encoding: str, separator: Separator | None, limits: FileLimits) -> Sheet:
    text = re.sub(r"\r+\n?", lambda end: "\n" * (1 if end[0][-1] == "\n" else len(end[0])), text)
    limits.check(text.count("\n"), 0)
    if hint := _HINT.match(text):
        separator = separator or next((name for name, mark in SEPARATORS.items() if mark == hint[1]), None)
    separator = separator or _find_separator(text)
    mark = SEPARATORS.get(separator, "\x1f")
    if separator == "space":
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))
    limits.check(0, text.count(mark))
    reader, lines = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True), [1]
    clean, rows = str.strip if text.isascii() else tidy, list[list[Cell]]()
    try:
        for fields in reader:
            if reader.line_num > lines[-1] and any(_holds_rows(field, mark) for field in fields):
                raise csv.Error
            rows.append(list(map(clean, fields)))
            lines.append(reader.line_num + 1)
    except csv.Error:
        raise InputError(
            f"Row {lines[-1]} opens a quotation mark that it does not close, or has an endless field. Correct it."
        ) from None
    return Sheet(rows, "text", None, encoding, separator, lines, ends_mid_line=not text.endswith("\n"))


def _holds_rows(field: str, mark: str) -> bool:
    return any(
        mark in line and any(is_number(part.strip()) for part in line.split(mark)) for line in field.split("\n")[1:]
    )


def _find_separator(text: str) -> Separator:
    """The first that sets a date apart on most lines; failing that, a number."""
    lines = [line[:2000] for line in text.split("\n") if line.strip()]
    sample = lines[:: max(len(lines) // _SAMPLED_LINES, 1)]
    split = {
        name: [next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for line in map(str.strip, sample)]
        for name, mark in SEPARATORS.items()
    }

    def count(name: Separator, test: Callable[[str], object]) -> int:
        return sum(len(row) > 1 and any(test(tidy(field)) for field in row) for row in split[name])

    # A lone column of numbers like 1,5 shows by its header, which has no comma.
    alone = sum(is_number(tidy(line)) for line in sample)
    if alone >= max(len(sample) - 1, 1) and (len(split["comma"][0]) == 1 or alone == len(sample)):
        return "none"
    for test in (split_date, is_number):
        counts = {name: count(name, test) for name in SEPARATORS}
        if (best := max(counts.values())) >= (1 if len(sample) < 30 else len(sample) / 3):
            return next(name for name, found in counts.items() if found >= 0.6 * best)
    return next((name for name, mark in SEPARATORS.items() if name != "space" and mark in lines[-1]), "none")
