"""The command line. Each command imports what it needs, so that --help is quick."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import volserve

if TYPE_CHECKING:
    from app.settings import Settings

cli = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="Holds the compiled kernels and, in embedded mode, the store.",
        show_default="VOLSERVE_DATA_DIR, else ~/.local/share/volserve",
    ),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(volserve.__version__)
        raise typer.Exit


@cli.callback()
def main(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Estimate stochastic-volatility models over HTTP. Settings are VOLSERVE_* environment variables."""


@cli.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
    data_dir: DataDir = None,
    demo: Annotated[bool, typer.Option("--demo", help="If the store is empty, fit a simulated sample.")] = False,
) -> None:
    """Run the API: alone, on SQLite and local workers; or on VOLSERVE_DATABASE_URL and VOLSERVE_BROKER_URL."""
    with _set_up(data_dir) as settings:
        from volserve.deployments import run_service

        run_service(settings, host, port, with_demo=demo)


@cli.command()
def worker(data_dir: DataDir = None) -> None:
    """Run jobs from Celery, beside an API on the same VOLSERVE_DATABASE_URL and VOLSERVE_BROKER_URL."""
    with _set_up(data_dir) as settings:
        from volserve.deployments import run_celery_worker

        raise typer.Exit(run_celery_worker(settings))


@cli.command()
def scheduler(data_dir: DataDir = None) -> None:
    """Start the schedules' runs when they are due, and prune old chains. The embedded service does this by itself."""
    with _set_up(data_dir) as settings:
        from volserve.deployments import run_scheduler

        run_scheduler(settings)


@cli.command()
def migrate(data_dir: DataDir = None) -> None:
    """Bring the database's schema up to date. The embedded service does this by itself."""
    with _set_up(data_dir) as settings:
        from volserve.deployments import migrate_database

        migrate_database(settings)
        typer.echo("The schema is up to date.")


@cli.command("compile")
def compile_kernels(data_dir: DataDir = None) -> None:
    """Compile the kernels ahead of time, so that no start and no first use of a method waits for that."""
    with _set_up(data_dir) as settings:
        from app.kernels import load_kernels
        from estimation.warming import warm_up_late_kernels

        load_kernels(settings.kernel_dir)
        warm_up_late_kernels()


@contextmanager
def _set_up(data_dir: Path | None) -> Iterator["Settings"]:
    """Gives a command its settings and logging, and turns a fault in the set-up into one line."""
    from app.logs import configure_logging
    from app.settings import SetupError, load_settings

    configure_logging()
    try:
        yield load_settings(data_dir)
    except SetupError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None
