"""The team that a key belongs to."""

from typing import Any

from volserve.client.generated import answers
from volserve.client.records import Table
from volserve.client.tabular import Block


class Team(Table, answers.Team):
    """As a table, it has a row for each quota."""

    def columns(self) -> dict[str, list[Any]]:
        used, limits = ([getattr(each, name) for each in self.quotas.values()] for name in ("used", "limit"))
        return {"quota": list(self.quotas), "used": used, "limit": limits}

    def _blocks(self) -> list[Block]:
        access = "only read" if self.read_only else "read and write"
        title = f"This key may {access} for the team {self.name}." if self.name else "The service has no keys."
        return [title, self.columns()]
