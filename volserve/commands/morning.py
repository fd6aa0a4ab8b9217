"""`volserve morning`."""

from typing import Annotated, Literal

from typer import Exit, Option, Typer

from volserve.commands.groups import with_groups
from volserve.commands.options import Tags
from volserve.commands.output import Output
from volserve.commands.service import Service

watching = Typer()
# 1 and 2 are every command's own: an error, and a wrong option.
_STATUSES = {"ok": 0, "warning": 3, "critical": 4}


@watching.command()
@with_groups
def morning(
    output: Output,
    service: Service,
    business_date: Annotated[
        str | None, Option(help="The last close that is expected; by default the weekday before today.")
    ] = None,
    tag: Tags = None,
    everything: Annotated[bool, Option("--all", help="Print every item, notices included.")] = False,
    fail_on: Annotated[
        Literal["warning", "critical"], Option(help="The least severity that gives a status other than 0.")
    ] = "warning",
    quiet: Annotated[
        bool, Option("--quiet", help="Print nothing if the status is 0, so that cron sends no mail.")
    ] = False,
) -> None:
    """What needs attention. The exit status is 0 for nothing, 3 for warnings, 4 if critical, 1 on an error."""
    with service.client() as client:
        found = client.morning(business_date, tag or ())
    status = _STATUSES[found.status] if _STATUSES[found.status] >= _STATUSES[fail_on] else 0
    if status or not quiet:
        output.give(found.summary(notices=True, most=None) if everything else found, found, found)
    elif output.output:
        output.save(found, found)
    raise Exit(status)
