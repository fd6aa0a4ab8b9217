"""The names and tags that users give to things."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, Field

LONGEST_NAME, MOST_TAGS = 200, 50


def checked_name(text: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", text).split())
    if not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
        raise ValueError(f"A name or a tag is 1 to {LONGEST_NAME} printable characters. Send such a one.")
    return name


Name = Annotated[str, AfterValidator(checked_name)]
Tags = Annotated[list[Name], Field(max_length=MOST_TAGS), AfterValidator(lambda tags: sorted(set(tags)))]
