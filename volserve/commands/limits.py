"""`volserve limits`."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from typer import Argument, Option, Typer, TyperException

from volserve.commands.groups import with_groups
from volserve.commands.ledger import Whose
from volserve.commands.options import Group
from volserve.commands.output import Output
from volserve.commands.service import Service

limits = Typer(help="Set limits on VaR or expected shortfall, and read their use.", no_args_is_help=True)


@dataclass
class WhichLimit(Group):
    measure: Annotated[Literal["var", "es"], Option(help="The VaR, or the expected shortfall.")] = "var"
    level: Annotated[float, Option(help="The confidence level.")] = 0.99
    horizon: Annotated[int, Option(help="In periods.")] = 1
    tag: Annotated[str | None, Option(help="Within a portfolio: only the positions with this tag.")] = None
    basis: Annotated[Literal["standalone", "contribution"] | None, Option(help="Which of a tag's figures.")] = None
    position: Annotated[float | None, Option(help="For a series: a market value, for a limit in money.")] = None
    side: Annotated[Literal["long", "short"] | None, Option(help="For a series; long by default.")] = None
    name: Annotated[str | None, Option(help="For people, and to tell two limits on one figure apart.")] = None

    def matches(self, limit: dict[str, Any]) -> bool:
        own = vars(self) | {"basis": self.basis or (self.tag and "standalone")}
        own["side"] = self.side or ("side" in limit and ("short" if (self.position or 0) < 0 else "long")) or None
        return all(limit.get(name) == value for name, value in own.items())


@limits.command("list")
@with_groups
def list_limits(whose: Whose, output: Output, service: Service) -> None:
    """Each limit's use, the gravest first."""
    with service.client() as client:
        _give(client.ledger.limits(series_id=whose.series, portfolio_id=whose.portfolio), output)


@limits.command("set")
@with_groups
def set_limit(
    amount: Annotated[
        float, Argument(help="In a portfolio's currency, in the money of --position, or in a series' unit.")
    ],
    whose: Whose,
    which: WhichLimit,
    output: Output,
    service: Service,
    warn_at: Annotated[
        float | None, Option(help="The share of the amount from which it warns; 0.8 by default.")
    ] = None,
) -> None:
    """Add a limit, or change the one on the same figure."""
    with service.client() as client:
        found = whose.find(client)
        old = next(filter(which.matches, found.limits), {})
        new = old | which.given() | {"amount": amount} | ({} if warn_at is None else {"warn_at": warn_at})
        _give(found.change(limits=[*(each for each in found.limits if each is not old), new]).limit_uses(), output)


@limits.command()
@with_groups
def remove(whose: Whose, which: WhichLimit, output: Output, service: Service) -> None:
    """Remove the limit on a figure."""
    with service.client() as client:
        found = whose.find(client)
        if len(kept := [each for each in found.limits if not which.matches(each)]) == len(found.limits):
            raise TyperException(f"{found.name!r} has no such limit. `volserve limits list` shows those that it has.")
        _give(found.change(limits=kept).limit_uses(), output)


def _give(rows: Any, output: Output) -> None:
    from volserve.client.ledger import limits_table
    from volserve.client.tabular import Summary

    output.give(
        Summary([limits_table(rows)]) if rows else "There are no limits. `volserve limits set` adds one.", rows, rows
    )
