"""`volserve webhooks`."""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option, Typer, TyperException, echo

from volserve.commands.groups import with_groups
from volserve.commands.options import Group
from volserve.commands.output import Output
from volserve.commands.service import Service

if TYPE_CHECKING:
    from volserve import Webhook

webhooks = Typer(help="Have events sent to your own programs, and follow their delivery.", no_args_is_help=True)
Name = Annotated[str, Argument(metavar="WEBHOOK", help="Its name or id.")]
Types = Annotated[
    list[str] | None, Option("--event", help="Such as run.failed; repeat it for several. By default all.")
]
_TEST_SECONDS = 20


@dataclass
class Wishes(Group):
    events: Types = None
    name: Annotated[str | None, Option(help="A name for the webhook.")] = None
    parts: Annotated[bool | None, Option("--parts/--no-parts", help="Also the end of each fit of a night.")] = None
    paused: Annotated[bool | None, Option("--paused/--resumed", help="While it is paused, its events wait.")] = None

    def fields(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@webhooks.command()
@with_groups
def create(
    address: Annotated[str, Argument(help="Its host must be one of the service's VOLSERVE_WEBHOOK_HOSTS.")],
    wishes: Wishes,
    output: Output,
    service: Service,
) -> None:
    """Make a webhook, and print its secret, once."""
    with service.client() as client:
        _give_secret(client.webhooks.create(address, **wishes.fields()), output)


@webhooks.command("list")
@with_groups
def list_webhooks(output: Output, service: Service) -> None:
    """The webhooks."""
    with service.client() as client:
        output.give_table(client.webhooks.list(), "There are no webhooks. `volserve webhooks create` makes one.")


@webhooks.command()
@with_groups
def change(
    webhook: Name, wishes: Wishes, service: Service, address: Annotated[str | None, Option(help="A new one.")] = None
) -> None:
    """Replace what is given, or pause or resume it."""
    if not (wishes.fields() or address):
        raise TyperException("Name what to change, such as --event or --paused.")
    with service.client() as client:
        echo(client.webhooks.get(webhook).change(address, **wishes.fields()))


@webhooks.command()
@with_groups
def rotate_secret(webhook: Name, output: Output, service: Service) -> None:
    """Make a new secret, and print it, once. For a day, events carry the old one's signature too."""
    with service.client() as client:
        _give_secret(client.webhooks.get(webhook).rotate_secret(), output)


@webhooks.command()
@with_groups
def test(webhook: Name, service: Service) -> None:
    """Send it a test event, and say how the first attempt went."""
    with service.client() as client:
        event, deadline = client.webhooks.get(webhook).test(), time.monotonic() + _TEST_SECONDS
        while not (attempts := [each for delivery in event.deliveries for each in delivery.attempts]):
            if time.monotonic() > deadline:
                raise TyperException(f"Event {event.id} has not been tried yet. Is the webhook paused?")
            time.sleep(0.25)
            event = client.events.get(event.id)
    if attempts[0].error:
        raise TyperException(f"Event {event.id} was not delivered, and will be tried again. {attempts[0].error}")
    echo(f"Event {event.id} was delivered: {attempts[0].status}, in {attempts[0].seconds:g} s.")


@webhooks.command()
@with_groups
def events(
    output: Output,
    service: Service,
    types: Types = None,
    webhook: Annotated[str | None, Option(help="Only those for this webhook.")] = None,
    status: Annotated[Literal["pending", "delivered", "failed"] | None, Option(help="That of a delivery.")] = None,
    limit: Annotated[int, Option(min=1, help="The most rows.")] = 50,
) -> None:
    """The events, newest first, with their deliveries. --json has every attempt."""
    with service.client() as client:
        webhook_id = webhook and client.webhooks.get(webhook).id
        found = client.events.list(types or (), webhook_id=webhook_id, status=status, limit=limit)
        output.give_table(found, "There are no such events.")


@webhooks.command()
@with_groups
def resend(
    event: Annotated[str, Argument(help="Its id.")],
    service: Service,
    webhook: Annotated[str | None, Option(help="By default all that it was meant for.")] = None,
) -> None:
    """Deliver an event again."""
    with service.client() as client:
        sent = client.events.resend(event, webhook and client.webhooks.get(webhook))
        echo(f"Event {sent.id} will be sent again.")


@webhooks.command()
@with_groups
def delete(webhook: Name, service: Service) -> None:
    """Remove a webhook. The events stay."""
    with service.client() as client:
        found = client.webhooks.get(webhook)
        found.delete()
        echo(f"The webhook {found.name or found.id!r} is deleted.")


def _give_secret(webhook: "Webhook", output: Output) -> None:
    from volserve.client.tabular import Columns, Summary

    words = Summary([repr(webhook), f"Its secret, which is shown only now: {webhook.secret}"])
    output.give(words, webhook, Columns.of([webhook._cells() | {"secret": webhook.secret}]))
