"""The columns that an upload names beside the series: what measurements read, and regressors."""

import re
from collections.abc import Mapping

import numpy as np

from volserve.app.data.columns import INPUTS, label_of, regressor_key
from volserve.app.files.choosing import listed, named_columns
from volserve.app.files.number_columns import read_numbers
from volserve.app.files.schemas import DecimalMark
from volserve.app.files.sheets import quote
from volserve.app.files.table import Column, Table
from volserve.app.files.vocabulary import without_accents
from volserve.estimation.data.columns import LARGEST_VALUE, REGRESSOR_NAME
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats, Integers

_LONGEST_NAME = 40


def choose_side_columns(table: Table, instrument: str = "") -> dict[str, Column]:
    """By key. Where each instrument has a column of the name, this one's."""
    options, chosen = table.options, {}
    for key in INPUTS:
        if wanted := getattr(options, f"{key}_column"):
            chosen[key] = _require(table, f"{key}_column", wanted, instrument)
    for text in options.regressor_columns:
        name, wanted = _name_and_header(table, text)
        column = _require(table, "regressor_columns", wanted, instrument)
        is_position = wanted == str(column.position)
        key = regressor_key(name or _name_from(column.name if is_position else wanted))
        if key in chosen:
            raise InputError(f"`regressor_columns` gives {label_of(key)} twice. Name each, as in `name=header`.")
        chosen[key] = column
    return chosen


def shared_positions(table: Table) -> set[int]:
    """Of the columns that the options name, which are therefore no instruments."""
    options = table.options
    wanted = [getattr(options, f"{key}_column") for key in INPUTS]
    wanted += [_name_and_header(table, text)[1] for text in options.regressor_columns]
    return {column.position for each in filter(None, wanted) for column in named_columns(table, each)}


def remembered_columns(table: Table, headers: Mapping[str, str]) -> dict[str, Column]:
    """Those under the headers from which a series' columns were read before."""
    return {
        key: column
        for key, header in headers.items()
        for column in table.columns
        if column.name.casefold() == header.casefold()
    }


def read_side_column(table: Table, key: str, column: Column, rows: Integers, usual: DecimalMark | None) -> Floats:
    """At these rows, with NaN where a value is missing. `usual` is the decimal mark of the series itself."""
    cells = [column.cells[row] for row in rows]

    def place(index: int) -> str:
        return f"Row {table.row_number(rows[index])} of column {column.name!r:.42}"

    numbers = read_numbers(cells, table.options.missing, table.options.decimal, place)
    values = next(iter(numbers.readings.values()))
    if (index := numbers.first_doubt) is not None:
        if not (mark := table.decimal_mark or usual or table.likely_mark(cells[index])):
            raise numbers.ambiguity(place(index), cells[index])
        values = numbers.readings[mark]
    is_negative = (values < 0) & (key in INPUTS)
    if (faulty := is_negative | (np.abs(values) > LARGEST_VALUE)).any():
        index = int(faulty.argmax())
        rule = "cannot be negative" if is_negative[index] else "cannot be so large"
        raise InputError(
            f"{place(index)} is {quote(cells[index])}, but {label_of(key)} {rule}. Correct it or, if it marks a "
            "missing value, name it in `missing`."
        )
    return values


def _name_and_header(table: Table, text: str) -> tuple[str | None, str]:
    """A header may itself hold an equals sign, as Yahoo's EURUSD=X does."""
    name, _, header = text.partition("=")
    is_header = any(text in (column.name, *column.heading.labels) for column in table.columns)
    return (name, header) if header and REGRESSOR_NAME.fullmatch(name) and not is_header else (None, text)


def _name_from(header: str) -> str:
    name = re.sub(r"[\W_]+", "_", without_accents(header)).strip("_")[:_LONGEST_NAME]
    if not REGRESSOR_NAME.fullmatch(name):
        raise InputError(
            f"The column {header!r:.42} gives its regressor no name, which is a letter from A to Z and then letters, "
            f"digits or underscores. Choose one, as in `regressor_columns=x={header:.40}`."
        )
    return name


def _require(table: Table, option: str, wanted: str, instrument: str) -> Column:
    found = named_columns(table, wanted)
    if len(found) > 1:
        found = [column for column in found if column.heading.instrument == instrument] or found
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"`{option}` is {wanted!r:.40}, which could be {listed(found)}. Give one, or its position.")
    numeric = [column for column in table.columns if column.is_numeric]
    raise InputError(f"`{option}` is {wanted!r:.40}, but the columns of numbers are {listed(numeric) or 'none'}.")
