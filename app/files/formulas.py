"""Marks the formulas of an xlsx that were never calculated, which its reader would show as empty cells or zeros."""

import re

from volserve.app.files.sheets import UNSAVED_FORMULA

_FORMULA = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes>(?:\s[^<>]*)?)>\s*+<(?P=prefix)f\b[^<>]*+(?:(?<=/)>|>[^<]*+</(?P=prefix)f>)"
    rb"\s*+(?:<(?P=prefix)v\s*/>|<(?P=prefix)v>(?P<value>[^<]*+)</(?P=prefix)v>)?\s*+</(?P=prefix)c>"
)
_PLACE = re.compile(rb'\sr="\w+"')


def mark_unsaved_formulas(members: dict[str, bytes]) -> dict[str, bytes]:
    sheets = {name: xml for name, xml in members.items() if name.startswith("xl/worksheets/")}
    # XlsxWriter saves 0 for every formula, and asks the spreadsheet to calculate them.
    are_zeros_unsaved = b"fullCalcOnLoad" in members.get("xl/workbook.xml", b"") and all(
        cell["value"] == b"0" for xml in sheets.values() for cell in _FORMULA.finditer(xml)
    )

    def marked(cell: re.Match[bytes]) -> bytes:
        # A formula that gave an empty text was calculated.
        if (cell["value"] or b't="str"' in cell["attributes"]) and not are_zeros_unsaved:
            return cell[0]
        prefix, place = cell["prefix"], b"".join(_PLACE.findall(cell["attributes"]))
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, place, prefix, UNSAVED_FORMULA.encode(), prefix, prefix)

    return members | {name: _FORMULA.sub(marked, xml) for name, xml in sheets.items()}
