"""`volserve keys` and `volserve teams`. But for `teams show` they work on the store itself, and need no key."""

import math
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from volserve.app.access.records import KEY_DELAY_SECONDS, KEY_PREFIX, digest_of
from volserve.commands.groups import with_groups
from volserve.commands.output import Output
from volserve.commands.service import Service
from volserve.commands.setting_up import DataDir, set_up

if TYPE_CHECKING:
    from sqlalchemy import Engine

keys = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)
teams = typer.Typer(help="List teams, and give one its own limits.", no_args_is_help=True)

_LONGEST_NAME = 64
TeamName = Annotated[str, typer.Argument(metavar="TEAM", help="The team's name, in any case.")]
Count = Annotated[int | None, typer.Option(min=1, max=10**9, help="The most that it may have.")]


@keys.command()
def create(
    team: TeamName,
    read_only: Annotated[bool, typer.Option("--read-only", help="The key can change nothing.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Print a new key, which cannot be shown again. The first key's team gets all that is stored so far."""
    from volserve.app.access.store import create_key
    from volserve.app.settings import SetupError

    with _opened(data_dir) as engine:
        name = team.strip()
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()) or name.startswith(KEY_PREFIX):
            raise SetupError(f"A team's name is 1 to {_LONGEST_NAME} printable characters, and no key.")
        secret = create_key(engine, name, is_read_only=read_only)
    _let_services_notice()
    typer.echo(secret)
    if sys.stdout.isatty():
        typer.echo("Keep it now: only its hash is stored. Send it as `Authorization: Bearer KEY`.", err=True)


@keys.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """Each key's id, team and state. The keys themselves are not stored."""
    from volserve.app.access.store import all_keys

    with _opened(data_dir) as engine:
        rows = [
            [key.id, key.team.name, "read-only" if key.is_read_only else "full", key.created_at, key.revoked_at]
            for key in all_keys(engine)
        ]
    _print_table(["ID", "TEAM", "ACCESS", "CREATED", "REVOKED"], rows)


@keys.command()
def revoke(
    key: Annotated[str, typer.Argument(help="The key's id in `volserve keys list`, or the key itself.")],
    data_dir: DataDir = None,
) -> None:
    """Refuse the key from now on. Its team's data, jobs and schedules stay."""
    from volserve.app.access.store import all_keys, revoke_key
    from volserve.app.settings import SetupError

    with _opened(data_dir) as engine:
        found = next((each for each in all_keys(engine) if key == each.id or digest_of(key) == each.digest), None)
        if found is None:
            raise SetupError("There is no such key in this store. `volserve keys list` gives the ids.")
        revoke_key(engine, found)
    _let_services_notice()
    typer.echo(f"The key {found.id} of {found.team.name} is revoked.")


@teams.command("list")
def list_teams(data_dir: DataDir = None) -> None:
    """Each team, with the limits that it has in place of the service's."""
    from volserve.app.access.store import named_teams

    with _opened(data_dir) as engine:
        rows = [[team.name, *team.own_limits.values()] for team in named_teams(engine)]
    header = ["TEAM", "REQUESTS A SECOND", "QUEUED JOBS", "SERIES", "PORTFOLIOS", "SCHEDULES", "WEBHOOKS", "BYTES"]
    # Few teams have quotas of their own, and the table is wide with them.
    shown = len(header) if any(any(row[3:]) for row in rows) else 3
    _print_table(header[:shown], [row[:shown] for row in rows])


@teams.command()
@with_groups
def show(output: Output, service: Service) -> None:
    """Ask a running service for your key's team, and how much of each quota it uses."""
    with service.client() as client:
        team = client.team()
    output.give(team, team, team)


@teams.command()
def limit(
    team: TeamName,
    requests_per_second: Annotated[
        float | None, typer.Option(min=0.001, max=1e9, help="In place of VOLSERVE_MAX_REQUESTS_PER_SECOND.")
    ] = None,
    queued_jobs: Annotated[
        int | None, typer.Option(min=1, max=10**9, help="In place of VOLSERVE_MAX_QUEUED_JOBS.")
    ] = None,
    series: Count = None,
    portfolios: Count = None,
    schedules: Count = None,
    webhooks: Count = None,
    stored_bytes: Annotated[
        int | None, typer.Option(min=1, max=10**18, help="In place of VOLSERVE_MAX_STORED_BYTES.")
    ] = None,
    reset: Annotated[bool, typer.Option("--reset", help="First drop the team's own limits.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Give a team its own limits, with no restart."""
    from volserve.app.access.store import named, named_teams, set_limits
    from volserve.app.settings import SetupError

    given = {"requests_per_second": requests_per_second, "queued_jobs": queued_jobs, "stored_bytes": stored_bytes}
    given |= {"series": series, "portfolios": portfolios, "schedules": schedules, "webhooks": webhooks}
    limits: dict[str, Any] = {f"max_{name}": value for name, value in given.items() if value or reset}
    with _opened(data_dir) as engine:
        if not limits or math.isnan(requests_per_second or 0):
            raise SetupError("Give a number to an option such as --requests-per-second or --series, or give --reset.")
        if (found := named(named_teams(engine), team.strip())) is None:
            raise SetupError("There is no such team in this store. `volserve teams list` names them.")
        set_limits(engine, replace(found, **limits))
    _let_services_notice()
    typer.echo(f"The limits of {found.name} are set.")


@contextmanager
def _opened(data_dir: Path | None) -> Iterator["Engine"]:
    from volserve.app.settings import SetupError
    from volserve.app.store.schema import is_empty, migrate, opened_for_a_command, schema_fault

    with set_up(data_dir) as settings, opened_for_a_command(settings) as engine:
        # An older store is not upgraded in passing: an older service may be running on it.
        if is_empty(engine):
            migrate(engine)
        if fault := schema_fault(engine):
            raise SetupError(fault)
        yield engine


def _let_services_notice() -> None:
    time.sleep(KEY_DELAY_SECONDS)


def _print_table(header: list[str], rows: Sequence[Sequence[object]]) -> None:
    lines = [header, *(list(map(_as_text, row)) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        typer.echo("  ".join(map(str.ljust, line, widths)).rstrip())


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%dT%H:%M:%SZ}"
    return "-" if cell is None else str(cell)
