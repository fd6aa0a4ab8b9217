"""`volserve jobs`."""

from typing import Annotated, Any

from typer import Argument, Option, Typer, echo

from volserve.commands.groups import with_groups
from volserve.commands.output import Chart, Output
from volserve.commands.presenting import TableChoice, wait_and_present
from volserve.commands.risk import RiskChoice
from volserve.commands.service import Service

jobs = Typer(help="List, read and cancel a service's jobs.", no_args_is_help=True)
JobId = Annotated[str, Argument(metavar="ID", help="As `volserve jobs list` gives it.")]


@jobs.command("list")
@with_groups
def list_jobs(
    output: Output,
    service: Service,
    kind: Annotated[
        str | None, Option(help="fit, comparison, backtest, run, analysis, joint_fit or joint_backtest.")
    ] = None,
    status: Annotated[str | None, Option(help="queued, running, succeeded, failed or cancelled.")] = None,
    series: Annotated[str | None, Option(help="Only those of this stored series.")] = None,
    limit: Annotated[int, Option(min=1, help="The most to list.")] = 20,
) -> None:
    """The newest jobs."""
    with service.client() as client:
        wanted: dict[str, Any] = {"kind": kind, "status": status, "series_id": series and client.series.get(series).id}
        output.give_table(client.jobs.list(limit, **wanted), "There are no such jobs.")


@jobs.command()
@with_groups
def show(job_id: JobId, output: Output, service: Service) -> None:
    """A job as it stands. With --json, the whole job."""
    from volserve.client.records import Rows

    with service.client() as client:
        job = client.jobs.get(job_id)
        output.give(job, job, Rows([job]))


@jobs.command()
@with_groups
def wait(
    job_id: JobId,
    risk: RiskChoice,
    output: Output,
    choice: TableChoice,
    chart: Chart,
    service: Service,
    timeout: Annotated[float | None, Option(min=0, help="Give up after so many seconds. The job goes on.")] = None,
) -> None:
    """Wait for a job, and print its result as the command that made it would."""
    with service.client() as client:
        job = client.jobs.get(job_id)
        choice.check(type(job), risk)
        risk.read_future(client)
        wait_and_present(job, output, chart, risk, choice, timeout)


@jobs.command()
@with_groups
def cancel(job_id: JobId, service: Service) -> None:
    """Stop a queued or running job."""
    with service.client() as client:
        echo(client.jobs.get(job_id).cancel())


@jobs.command()
@with_groups
def delete(job_id: JobId, service: Service) -> None:
    """Remove a job, with its data, results and parts. A part that is pinned stays."""
    with service.client() as client:
        job = client.jobs.get(job_id)
        job.delete()
        echo(f"The {job.kind} {job.id} is deleted.")
