"""Walks the OpenAPI document, so that a new route or parameter cannot be left out of the client."""

import re
from inspect import signature
from typing import get_args

from codegen.modules import openapi_document
from volserve.client.client import Client
from volserve.client.joint import JointBacktestJob, JointFitJob
from volserve.client.kinds import FitJob, Jobs
from volserve.client.ledger import Ledger
from volserve.client.portfolios import Portfolio, Portfolios
from volserve.client.schedules import Schedule, Schedules
from volserve.client.series import Series, SeriesStore
from volserve.client.webhooks import Events, Webhook, Webhooks

# The first pattern that matches a route's method and path names what sends it.
SENDERS = {
    "get (jobs|fits|comparisons|backtests|analyses|joint-fits|joint-backtests|runs)": Jobs.list,
    "post fits": Client.fit,
    "post comparisons": Client.compare,
    "post backtests": Client.backtest,
    "post analyses": Client.analyse,
    "post joint-fits": Client.fit_joint,
    "post joint-backtests": Client.backtest_joint,
    "get morning": Client.morning,
    "post series": SeriesStore.create,
    "get series": SeriesStore.list,
    "post series/book": SeriesStore.store_book,
    "get series/book": SeriesStore.book,
    "post series/preview": SeriesStore.preview,
    "post series/.*/observations": Series.append,
    "post series/.*/adjustments": Series.adjust,
    "delete series/.*/adjustments/.*": Series.undo_adjustment,
    "post series/.*/history": Series.add_past,
    "post portfolios": Portfolios.create,
    "put portfolios/.*/positions": Portfolio.set_positions,
    "get portfolios/.*/positions": Portfolio.recorded_positions,
    "post portfolios/.*/history": Portfolio.add_past,
    "post schedules": Schedules.create,
    "post webhooks": Webhooks.create,
    "get events": Events.list,
    "post events/.*/resend": Events.resend,
    "get ledger": Ledger.entries,
    "get ledger/coverage": Ledger.coverage,
    "get limits": Ledger.limits,
}
# Any other route is the method of its last word, or `change`.
OWNERS = {
    "fits": FitJob,
    "comparisons": FitJob,
    "joint-fits": JointFitJob,
    "joint-backtests": JointBacktestJob,
    "series": Series,
    "portfolios": Portfolio,
    "schedules": Schedule,
    "webhooks": Webhook,
}
# The client pages, waits and makes its tables by itself.
ITS_OWN = {"format", "table", "cursor", "limit", "wait"}


def sender_of(method, path):
    parts = path.split("/")[2:]
    for pattern, sender in SENDERS.items():
        if re.fullmatch(pattern, f"{method} {'/'.join(parts)}"):
            return sender
    return getattr(OWNERS[parts[0]], "change" if method == "patch" else parts[-1].replace("-", "_"))


def keywords_of(function):
    names = set(signature(function).parameters)
    for each in signature(function).parameters.values():
        names |= set(get_args(each.annotation)[0].__annotations__ if each.kind == each.VAR_KEYWORD else ())
    return names


def stem(name):
    """A parameter that repeats is a plural in the client, and an id may be given as its object."""
    return name.lower().replace("-", "_").removesuffix("s").removesuffix("_id")


def test_the_client_offers_every_parameter_of_every_route():
    document, lacking, checked = openapi_document(), {}, 0
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            names = {each["name"] for each in operation.get("parameters", []) if each["in"] != "path"} - ITS_OWN
            body = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema", {})
            for reference in filter(None, (each.get("$ref") for each in body.get("anyOf", [body]))):
                names |= document["components"]["schemas"][reference.rpartition("/")[2]]["properties"].keys()
            if names:
                offered, checked = set(map(stem, keywords_of(sender_of(method, path)))), checked + 1
                lacking[f"{method} {path}"] = sorted(name for name in names if stem(name) not in offered)
    assert checked > 70
    assert {route: names for route, names in lacking.items() if names} == {}
