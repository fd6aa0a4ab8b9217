"""`volserve schedules`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option, Typer, TyperException, echo

from volserve.commands.groups import with_groups
from volserve.commands.options import Group, ModelChoice, NoWait, Sampling, Tags, flag_of, joined
from volserve.commands.output import Chart, Output
from volserve.commands.presenting import TableChoice, wait_and_present
from volserve.commands.risk import RiskChoice
from volserve.commands.service import Service

if TYPE_CHECKING:
    from volserve import Client, Schedule

schedules = Typer(help="Estimate stored series again, every night.", no_args_is_help=True)
Name = Annotated[str, Argument(metavar="SCHEDULE", help="Its name or id.")]
_CRON = "When, in five fields: '0 22 * * 1-5' is 22:00 on weekdays."


@dataclass
class Plan(Group):
    name: Annotated[str | None, Option(help="A name for the schedule.")] = None
    time_zone: Annotated[str | None, Option(help="Such as Europe/London; UTC by default.")] = None
    tags: Tags = None
    series: Annotated[list[str] | None, Option(help="A series' name or id; repeat it for several.")] = None
    portfolio: Annotated[list[str] | None, Option(help="A portfolio to fit, by name or id; repeat it for several.")] = (
        None
    )
    compare: Annotated[
        list[str] | None, Option(metavar="MODEL", help="Such as t+leverage; repeat it. The best gives the figures.")
    ] = None
    level: Annotated[list[float] | None, Option(help="Of the VaR, 0.99 by default; repeat it for several.")] = None
    horizon: Annotated[list[int] | None, Option(help="In periods, 1 by default; repeat it for several.")] = None
    side: Annotated[Literal["long", "short"] | None, Option(help="Of the series' figures; long by default.")] = None
    overdue_after: Annotated[
        float | None, Option(metavar="MINUTES", help="A run that has not ended by then is overdue; 60 by default.")
    ] = None
    official: Annotated[
        bool | None, Option("--official/--challenger", help="A challenger's fits never become a series' current one.")
    ] = None
    warm: Annotated[
        bool | None, Option("--warm/--cold", help="Start each fit from the last one where that is as exact, or never.")
    ] = None

    def fields(
        self, client: "Client", model: ModelChoice, sampling: Sampling, old: "Schedule | None"
    ) -> dict[str, Any]:
        """What is not given stays as in the old schedule."""
        from volserve.client.models import model_named, with_model

        fields = {name: value for name, value in self.given().items() if name in ("name", "time_zone", "tags")}
        if self.official is not None:
            fields["official"] = self.official
        if self.warm is not None:
            fields["start"] = "warm" if self.warm else "cold"
        if self.series:
            fields["series_ids"] = [client.series.get(each).id for each in self.series]
        if self.portfolio:
            fields["portfolio_ids"] = self.portfolio
        if self.overdue_after is not None:
            fields["overdue_after_minutes"] = self.overdue_after
        risk = {"levels": self.level, "horizons": self.horizon, "side": self.side}
        if wanted := {name: value for name, value in risk.items() if value}:
            fields["risk"] = (old.risk if old else {}) | wanted
        parts, options = model.given(), sampling.given()
        if self.compare and parts:
            raise TyperException(f"--compare names the models, so leave {flag_of(next(iter(parts)))} out.")
        if self.compare or (options and not parts and old and old.comparison):
            models = {"models": list(map(model_named, self.compare))} if self.compare else {}
            fields["comparison"] = ((old and old.comparison) or {}) | joined(models, options)
        elif parts or options:
            method = {"method": parts.pop("method")} if "method" in parts else {}
            fields["fit"] = ((old and old.fit) or {}) | joined(method | with_model(parts), options)
        return fields


@schedules.command()
@with_groups
def create(
    cron: Annotated[str, Argument(help=_CRON)],
    plan: Plan,
    model: ModelChoice,
    sampling: Sampling,
    output: Output,
    service: Service,
) -> None:
    """Make a schedule, for the series and portfolios that are named, and the series with any of the tags."""
    with service.client() as client:
        _give(client.schedules.create(cron, **plan.fields(client, model, sampling, None)), output)


@schedules.command("list")
@with_groups
def list_schedules(output: Output, service: Service) -> None:
    """The schedules, with their next times."""
    with service.client() as client:
        output.give_table(client.schedules.list(), "There are no schedules. `volserve schedules create` makes one.")


@schedules.command()
@with_groups
def show(schedule: Name, output: Output, service: Service) -> None:
    """A schedule and its newest runs. With --json, its whole definition."""
    from volserve.client.tabular import Summary

    with service.client() as client:
        found = client.schedules.get(schedule)
        runs = found.runs(10)
        output.give(Summary([repr(found), runs.columns() or "It has not run yet."]), found, runs)


@schedules.command()
@with_groups
def change(
    schedule: Name,
    plan: Plan,
    model: ModelChoice,
    sampling: Sampling,
    output: Output,
    service: Service,
    cron: Annotated[str | None, Option(help=_CRON)] = None,
) -> None:
    """Replace what is given. The model's options, such as --errors, together replace the model."""
    with service.client() as client:
        found = client.schedules.get(schedule)
        if not (fields := plan.fields(client, model, sampling, found)) and cron is None:
            raise TyperException("Name what to change, such as --cron or --tag.")
        _give(found.change(cron, **fields), output)


@schedules.command()
@with_groups
def run(
    schedule: Name,
    output: Output,
    service: Service,
    no_wait: NoWait = False,
    business_date: Annotated[str | None, Option(help="Judge what is stale against this date, and not today.")] = None,
) -> None:
    """Run a schedule now, and print its report."""
    from volserve.client.errors import JobError
    from volserve.client.jobs import Job

    if no_wait and (output.output or output.as_json):
        raise TyperException("With --no-wait there is no report yet. Ask `volserve schedules report` for it.")
    with service.client() as client:
        try:
            job: Job[Any] = client.schedules.get(schedule).run(wait=not no_wait, business_date=business_date)
        except JobError as error:
            # It was cut short, and has a report all the same.
            job = error.job
        if no_wait:
            echo(job.id)
        else:
            wait_and_present(job, output, Chart(), RiskChoice(), TableChoice())


@schedules.command()
@with_groups
def report(schedule: Name, output: Output, chart: Chart, service: Service) -> None:
    """Print the newest run's report, waiting for it if need be."""
    with service.client() as client:
        if (run_id := client.schedules.get(schedule).last_run_id) is None:
            raise TyperException("The schedule has not run yet. `volserve schedules run` runs it now.")
        wait_and_present(client.jobs.get(run_id), output, chart, RiskChoice(), TableChoice())


@schedules.command()
@with_groups
def pause(schedule: Name, service: Service) -> None:
    """Start no more runs."""
    with service.client() as client:
        echo(client.schedules.get(schedule).pause())


@schedules.command()
@with_groups
def resume(schedule: Name, service: Service) -> None:
    """Run again from the next time on."""
    with service.client() as client:
        echo(client.schedules.get(schedule).resume())


@schedules.command()
@with_groups
def delete(schedule: Name, service: Service) -> None:
    """Remove a schedule. Its runs stay."""
    with service.client() as client:
        found = client.schedules.get(schedule)
        found.delete()
        echo(f"The schedule {found.name or found.id!r} is deleted.")


def _give(schedule: "Schedule", output: Output) -> None:
    from volserve.client.records import Rows

    output.give(schedule, schedule, Rows([schedule]))
