"""Finds the service that a command talks to, and words its refusals for a command line."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated

from typer import Option, TyperException

from volserve.commands.measurements import settings
from volserve.commands.options import Reading, flag_of

if TYPE_CHECKING:
    from volserve import Client

_FLAGS = [*(each.name for each in fields(Reading)), "column", "correction", "start", "refit_every", "periods_per_year"]
_FLAGS += ["ar", "ma", "in_mean", "mean", "calendar", "future", "regressor_columns"]
_FLAGS += ["size", "series_column", "tag_column", "paths", "as_of", "source", "revisions", "side"]
_FLAGS += [each.name for each in settings()]
_PARAMETER = re.compile(rf"`({'|'.join(_FLAGS)})(?:=([^`]*))?`")


@dataclass
class Service:
    url: Annotated[str | None, Option(envvar="VOLSERVE_URL", help="The service's address.")] = None
    api_key: Annotated[str | None, Option(envvar="VOLSERVE_API_KEY", help="Its key, if it wants one.")] = None

    @contextmanager
    def client(self, *, needs_store: bool = True) -> Iterator["Client"]:
        """Without an address, a service of the command's own, if nothing needs to last."""
        from volserve.client.client import Client
        from volserve.client.errors import ServiceError, ServiceWarning

        if needs_store and not self.url:
            raise TyperException(
                "This needs a running service. Start `volserve serve`, and give --url or set VOLSERVE_URL, "
                "for example to http://127.0.0.1:8000."
            )
        # The commands print them.
        warnings.simplefilter("ignore", ServiceWarning)
        try:
            if self.url:
                with Client(self.url, self.api_key) as client:
                    yield client
            else:
                from volserve.standalone import private_service

                with private_service() as client:
                    yield client
        except (ServiceError, ValueError, TimeoutError) as error:
            raise TyperException(with_flags(str(error))) from None


def with_flags(message: str) -> str:
    """The service names its parameters and routes, which here are flags and commands."""
    message = message.replace("Send the file to /v1/series/book", "Use `volserve series import`")
    message = message.replace(
        "POST it as `future` to the series' /risk", "Give it to `volserve series show` as `future`"
    )
    message = message.replace("`future.regressors`", "`future`").replace(
        "Send `future.dates`", "Give dates in `future`"
    )
    message = re.sub(r"POST /v1/series/(\w+)/refit", r"`volserve series refit \1`", message)
    message = re.sub(r"POST /v1/portfolios/(\w+)/fit", r"`volserve portfolio fit \1`", message)
    message = message.replace("to `exchange_rates`", "as --exchange-rate")
    return _PARAMETER.sub(lambda found: f"{flag_of(found[1])} {found[2] or ''}".rstrip(), message)
