"""The command line. Each command imports what it needs, so that --help is quick."""

import sys
from typing import Annotated

import typer

import volserve
from volserve.app.starting import prepare_to_import
from volserve.commands.access import keys, teams
from volserve.commands.analysing import analysing
from volserve.commands.estimating import estimating
from volserve.commands.jobs import jobs
from volserve.commands.ledger import ledger
from volserve.commands.limits import limits
from volserve.commands.morning import watching
from volserve.commands.operating import operating
from volserve.commands.portfolio import portfolio
from volserve.commands.schedules import schedules
from volserve.commands.series import series
from volserve.commands.simulating import simulating
from volserve.commands.webhooks import webhooks

cli = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for commands in (estimating, analysing, simulating, watching):
    cli.add_typer(commands)
_OF_A_SERVICE = {"series": series, "portfolio": portfolio, "schedules": schedules, "ledger": ledger, "limits": limits}
for name, commands in (_OF_A_SERVICE | {"webhooks": webhooks, "jobs": jobs}).items():
    cli.add_typer(commands, name=name)
cli.add_typer(operating)
cli.add_typer(keys, name="keys")
cli.add_typer(teams, name="teams")


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(volserve.__version__)
        raise typer.Exit


@cli.callback()
def overview(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Estimate stochastic-volatility models. To begin: volserve fit prices.csv"""


def main() -> None:
    prepare_to_import()
    try:
        sys.exit(cli(standalone_mode=False))
    except typer.TyperException as error:
        # A bare group answers with its help.
        if error.message.startswith("Usage:"):
            typer.echo(error.message, err=True)
            sys.exit(error.exit_code)
        _fail(error.format_message(), error.exit_code)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error), 1)


def _fail(message: str, status: int) -> None:
    from volserve.client.tabular import printable

    typer.echo(f"Error: {printable(' '.join(message.split()))}", err=True)
    sys.exit(status)
