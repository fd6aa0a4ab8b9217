"""The commands that run the service."""

from typing import Annotated

import typer

from volserve.commands.setting_up import DataDir, set_up

operating = typer.Typer()


@operating.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on; any but loopback needs a key.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
    data_dir: DataDir = None,
    demo: Annotated[bool, typer.Option("--demo", help="If the store is empty, fit a simulated sample.")] = False,
) -> None:
    """Run the API and the dashboard. It is embedded unless VOLSERVE_DATABASE_URL and VOLSERVE_BROKER_URL are set."""
    with set_up(data_dir) as settings:
        from volserve.deployments import run_service

        run_service(settings, host, port, with_demo=demo)


@operating.command()
def worker(data_dir: DataDir = None) -> None:
    """Run jobs from Celery. Give it the API's VOLSERVE_DATABASE_URL and VOLSERVE_BROKER_URL."""
    with set_up(data_dir) as settings:
        from volserve.deployments import run_celery_worker

        raise typer.Exit(run_celery_worker(settings))


@operating.command()
def scheduler(data_dir: DataDir = None) -> None:
    """Start the runs that are due, and prune old chains. The embedded service does this by itself."""
    with set_up(data_dir) as settings:
        from volserve.deployments import run_scheduler

        run_scheduler(settings)


@operating.command()
def migrate(data_dir: DataDir = None) -> None:
    """Bring the database's schema up to date. The embedded service does this by itself."""
    with set_up(data_dir) as settings:
        from volserve.deployments import migrate_database

        migrate_database(settings)
        typer.echo("The schema is up to date.")


@operating.command("compile")
def compile_kernels(data_dir: DataDir = None) -> None:
    """Compile the kernels ahead of time. Then no start and no first use of a method waits for that."""
    with set_up(data_dir) as settings:
        from volserve.estimation.compiling import compile_all

        compile_all(settings.kernel_dir)
        typer.echo("Kernels ready.", err=True)
