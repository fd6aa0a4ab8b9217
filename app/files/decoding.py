"""From bytes to text. A file of prices has too few words for a statistical guess, so its headers decide."""

import codecs
import re
from contextlib import suppress

from volserve.app.files.date_cells import is_month
from volserve.app.files.sheets import visible
from volserve.app.files.vocabulary import field_of, names_dates
from volserve.estimation.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Western text can be valid Shift-JIS too, but its accents then become lone characters among Latin letters.
_JAPANESE = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff]{2}|\d[年月日円]|[\uff01-\uff5e\uffe5]")
# Most bytes are valid in several of these, but only the right one spells a header that is known. The first wins a tie.
_CODE_PAGES = {
    "cp1252": "windows-1252",
    "cp932": "shift-jis",
    "gb18030": "gb18030",
    "cp949": "cp949",
    "cp950": "big5",
    "cp1251": "windows-1251",
    "cp1250": "windows-1250",
    "cp1254": "windows-1254",
}
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x1a]")


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and its encoding."""
    if chosen := encoding or _wide_encoding(content):
        try:
            return visible(content.decode(chosen)), chosen
        except UnicodeDecodeError as error:
            raise InputError(f"The file is not {chosen} at byte {error.start}. Give its real `encoding`.") from None
        except (LookupError, ValueError):
            raise InputError(f"`encoding` is {chosen!r:.40}, which is not known. Give one like cp1252.") from None
    if len(_CONTROLS.findall(content[:4000])) > 0.05 * len(content[:4000]):
        raise InputError("The file is neither text nor a workbook nor Parquet. Save it as CSV, xlsx, Parquet or JSON.")
    with suppress(UnicodeDecodeError):
        return visible(content.decode()), "utf-8"
    known = {page: _known_words(content[:4000].decode(page, "replace")) for page in _CODE_PAGES}
    if (page := max(known, key=lambda each: known[each])) != "cp1252":
        with suppress(UnicodeDecodeError):
            return visible(content.decode(page)), _CODE_PAGES[page]
    with suppress(UnicodeDecodeError):
        if _JAPANESE.search(text := content.decode("cp932")):
            return visible(text), "shift-jis"
    # A file that was edited on two systems holds UTF-8 as well.
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
    return visible(content.decode(errors="surrogateescape").translate(strays)), "windows-1252"


def _known_words(text: str) -> int:
    words = {word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()}
    dates = re.findall(r"\d[年년] ?\d\d?[月월]", text) or [word for word in words if is_month(word)]
    return sum(bool(field_of(word)[0]) or names_dates(word) for word in words) + bool(dates)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 5 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
