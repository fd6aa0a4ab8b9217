"""A stored series' answers after a day's close."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.books import wait_until_idle
from benchmarks.machine import running_service, seconds_of
from benchmarks.series import request
from tests.support.fits import run
from tests.support.series import append, create_series, get

RETURNS = 2500
DATES = np.busday_offset("2010-01-04", np.arange(RETURNS + 21)).astype(str).tolist()


def _prices(count: int, *model: Any, seed: int = 1) -> list[float]:
    return (100 * np.exp(np.cumsum(request(*model, length=count, seed=seed)["returns"]) / 100)).round(4).tolist()


def updates() -> None:
    print(f"{'milliseconds':34}{'append':>12}{'risk':>12}{'forecast':>12}{'volatility':>12}")
    with running_service(workers=1) as service:
        client = service.client
        for errors, leverage in (("normal", False), ("t", True), ("skew_ged", False)):
            prices = _prices(len(DATES), errors, leverage)
            url, series = create_series(client, {"dates": DATES[: RETURNS + 1], "prices": prices[: RETURNS + 1]})
            run(client, {"series_id": series["id"], "model": {"errors": errors, "leverage": leverage}})
            for days in (1, 20):
                new = slice(RETURNS + 1, RETURNS + 1 + days)
                times = [seconds_of(partial(append, client, url, {"dates": DATES[new], "prices": prices[new]}))]
                wait_until_idle(service)
                times += [seconds_of(partial(get, client, f"{url}/{r}"), 9) for r in ("risk", "forecast", "volatility")]
                label = f"{errors}{' with leverage' * leverage}, {days} new"
                print(f"{label:34}" + "".join(f"{1e3 * each:12.0f}" for each in times))
