"""A column as numbers. Its decimal mark is decided from all its cells."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from volserve.app.files.number_cells import is_missing, read_number
from volserve.app.files.schemas import DecimalMark
from volserve.app.files.sheets import UNSAVED_FORMULA, Cell, as_text, quote, unsaved_formula
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats

MARKS: tuple[DecimalMark, DecimalMark] = ("point", "comma")
# Data libraries write these for a missing value.
_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0, -999999.0)
_NOT_PLAIN = re.compile(r"[^-\d.\n]")
_SHOWS_POINT = re.compile(r"\.(?!\d{3}$)|^-?0\.", re.MULTILINE)


@dataclass(frozen=True)
class Numbers:
    # The values under each mark that the column allows; NaN where one is missing.
    readings: dict[DecimalMark, Floats]
    is_percent: bool = False

    @property
    def first_doubt(self) -> int | None:
        """The first cell whose value depends on the mark."""
        if len(self.readings) < 2:
            return None
        differs = np.flatnonzero(np.abs(self.readings["point"]) - np.abs(self.readings["comma"]) != 0)
        differs = differs[~np.isnan(self.readings["point"][differs])]
        return int(differs[0]) if differs.size else None

    def ambiguity(self, place: str, cell: Cell) -> InputError:
        """The refusal of the first doubt, which is this cell."""
        index = self.first_doubt
        choices = " or ".join(f"`decimal={mark}` for {values[index]:g}" for mark, values in self.readings.items())
        return InputError(f"{place} is {quote(cell)}, which is ambiguous, and no other row settles it. Add {choices}.")


def read_numbers(
    cells: Sequence[Cell],
    missing: Sequence[str],
    mark: DecimalMark | None,
    place: Callable[[int], str],
    *,
    has_codes: bool = True,
) -> Numbers:
    """`place` names a cell, for errors. With `has_codes`, -999 and the like, or `missing`, mark a missing value."""
    numbers = (None if missing or mark == "comma" else _read_plain(cells)) or _read_any(
        cells, missing, mark, place, has_codes
    )
    for values in numbers.readings.values():
        if np.isinf(values).any():
            raise InputError(f"{place(int(np.isinf(values).argmax()))} is not a finite number. Correct or remove it.")
        values[np.isin(values, _CODES) & has_codes] = np.nan
    return numbers


def _read_plain(cells: Sequence[Cell]) -> Numbers | None:
    """The quick way, for a column with nothing but digits and a point that can only be a decimal one."""
    with suppress(TypeError, ValueError):
        joined = "\n".join(cells)  # type: ignore[arg-type]
        if not _NOT_PLAIN.search(joined) and _SHOWS_POINT.search(joined):
            return Numbers({"point": np.array([float(cell or "nan") for cell in cells])})
    return None


def _read_any(
    cells: Sequence[Cell],
    missing: Sequence[str],
    mark: DecimalMark | None,
    place: Callable[[int], str],
    has_codes: bool,
) -> Numbers:
    marks, codes = {text.casefold() for text in missing}, {n.point for n in map(read_number, missing) if n}
    values = np.full((len(cells), 2), np.nan)
    # The first cell that rules out each mark, and the first with each unit.
    against: dict[DecimalMark, int] = {}
    units: dict[str, int] = {}
    for index, cell in enumerate(cells):
        if marks and as_text(cell).casefold() in marks:
            continue
        if (number := read_number(cell)) is None:
            if is_missing(cell):
                continue
            if cell == UNSAVED_FORMULA:
                raise unsaved_formula(place(index))
            remedy = " or, if it marks a missing value, name it in `missing`" if has_codes else ""
            raise InputError(f"{place(index)} is {quote(cell)}, which is not a number. Correct it{remedy}.")
        if codes and (number.comma if number.point is None else number.point) in codes:
            continue
        values[index] = number[:2]
        if None in number:
            against.setdefault("point" if number.point is None else "comma", index)
        if number.unit:
            units.setdefault(number.unit, index)

    def both(first: int, second: int) -> str:
        return f"{place(first)} is {quote(cells[first])}, but {place(second).lower()} is {quote(cells[second])}"

    if mark in against:
        index = against[mark]
        raise InputError(f"{place(index)} is {quote(cells[index])}, which has no decimal {mark}. Correct `decimal`.")
    if len(against) == 2:
        raise InputError(f"{both(*against.values())}: no `decimal` mark suits both. Write the whole column one way.")
    if len(units) > 1:
        raise InputError(f"{both(*list(units.values())[:2])}: their units differ. Write the whole column in one.")
    readings = {
        each: values[:, k].copy() for k, each in enumerate(MARKS) if each not in against and mark in (None, each)
    }
    return Numbers(readings, "%" in units)
