"""The command line. Each command imports what it needs, so that --help is quick."""

from typing import Annotated

import typer

import volserve
from volserve.access_commands import keys, teams
from volserve.setting_up import DataDir, set_up

cli = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
cli.add_typer(keys, name="keys")
cli.add_typer(teams, name="teams")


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
    host: Annotated[str, typer.Option(help="The address to listen on; any but loopback needs a key.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
    data_dir: DataDir = None,
    demo: Annotated[bool, typer.Option("--demo", help="If the store is empty, fit a simulated sample.")] = False,
) -> None:
    """Run the API: alone, on SQLite and local workers; or on VOLSERVE_DATABASE_URL and VOLSERVE_BROKER_URL."""
    with set_up(data_dir) as settings:
        from volserve.deployments import run_service

        run_service(settings, host, port, with_demo=demo)


@cli.command()
def worker(data_dir: DataDir = None) -> None:
    """Run jobs from Celery, beside an API on the same VOLSERVE_DATABASE_URL and VOLSERVE_BROKER_URL."""
    with set_up(data_dir) as settings:
        from volserve.deployments import run_celery_worker

        raise typer.Exit(run_celery_worker(settings))


@cli.command()
def scheduler(data_dir: DataDir = None) -> None:
    """Start the schedules' runs when they are due, and prune old chains. The embedded service does this by itself."""
    with set_up(data_dir) as settings:
        from volserve.deployments import run_scheduler

        run_scheduler(settings)


@cli.command()
def migrate(data_dir: DataDir = None) -> None:
    """Bring the database's schema up to date. The embedded service does this by itself."""
    with set_up(data_dir) as settings:
        from volserve.deployments import migrate_database

        migrate_database(settings)
        typer.echo("The schema is up to date.")


@cli.command("compile")
def compile_kernels(data_dir: DataDir = None) -> None:
    """Compile the kernels ahead of time, so that no start and no first use of a method waits for that."""
    with set_up(data_dir) as settings:
        from app.kernels import load_kernels
        from estimation.warming import warm_up_late_kernels

        load_kernels(settings.kernel_dir)
        warm_up_late_kernels()
