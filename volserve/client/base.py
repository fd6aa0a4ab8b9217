"""The base of every typed answer."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    # A newer service may send more fields.
    model_config = ConfigDict(extra="allow", defer_build=True)

    def to_dict(self) -> dict[str, Any]:
        """As JSON has it."""
        return self.model_dump(mode="json", by_alias=True)

    def _cells(self) -> dict[str, Any]:
        """As a table's row."""
        return flat(self.model_dump())


def flat(fields: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested fields get joined names. A list becomes words: its values, or its members' codes."""
    cells: dict[str, Any] = {}
    for name, value in fields.items():
        if isinstance(value, Mapping):
            cells |= flat(value, f"{prefix}{name}_")
        elif isinstance(value, list):
            cells[prefix + name] = " ".join(str(each.get("code") if isinstance(each, dict) else each) for each in value)
        else:
            cells[prefix + name] = value
    return cells
