"""The names and tags that users give to things."""

import re
import unicodedata
from typing import Annotated

from pydantic import AfterValidator, Field

LONGEST_NAME, MOST_TAGS = 200, 50


# Persian and the Indic scripts spell with these, and emoji are joined by them.
JOINERS = "\u200c\u200d"
# With those: the letters of a flag, and emoji that are newer than this Python.
_PRINTABLE_TOO = re.compile(f"[{JOINERS}\U000e0020-\U000e007f\U0001f000-\U0001faff]")


def is_printable(text: str) -> bool:
    return text.isprintable() or _PRINTABLE_TOO.sub("", text).isprintable()


def checked_name(text: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", text).split())
    if not (0 < len(name) <= LONGEST_NAME and is_printable(name) and name.strip(JOINERS)):
        raise ValueError(f"A name or a tag is 1 to {LONGEST_NAME} printable characters. Send such a one.")
    return name


Name = Annotated[str, AfterValidator(checked_name)]
Tags = Annotated[list[Name], Field(max_length=MOST_TAGS), AfterValidator(lambda tags: sorted(set(tags)))]
