"""The options of risk, with --future: a file of the periods ahead, which the service reads."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, TyperException

from volserve.commands.options import Group

if TYPE_CHECKING:
    from volserve import Client

# The statuses with which the service refuses a file.
_UNREADABLE = (400, 413, 422)


@dataclass
class RiskChoice(Group):
    level: Annotated[list[float] | None, Option(help="Of the VaR, 0.99 by default; repeat it for several.")] = None
    horizon: Annotated[list[int] | None, Option(help="In periods, 1 by default; repeat it for several.")] = None
    position: Annotated[float | None, Option(help="Its value, for losses in money. Negative is short.")] = None
    drift: Annotated[
        str | None, Option(metavar="NUMBER", help="A period's expected log return, 0 by default; or fitted.")
    ] = None
    future: Annotated[
        Path | None,
        Option(help="A file with a row for each period ahead: a column for each regressor, and dates if you like."),
    ] = None

    def __post_init__(self) -> None:
        # The client's keyword `future`, once it has been read.
        self.ahead: dict[str, Any] = {}

    def read_future(self, client: "Client") -> None:
        from volserve.client.errors import ServiceError

        if self.future is None:
            return
        try:
            self.ahead = {"future": client.read_future(self.future)}
        except ServiceError as error:
            if error.status not in _UNREADABLE:
                raise
            # The options that would settle a doubt are for the series' own file.
            cause = re.split(r"(?<=\.) (?=[^.]*`)", str(error))[0]
            raise TyperException(
                f"{self.future}: {cause} Give --future a header row, plain numbers, and any dates like 2024-03-01."
            ) from None

    @property
    def periods(self) -> int | None:
        """How far the file goes."""
        future = self.ahead.get("future")
        return len(future.get("dates") or next(iter(future["regressors"].values()))) if future else None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in super().given().items() if name not in ("future", "ahead")}
