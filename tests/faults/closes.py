"""Feeds a series and a portfolio closes while faults strike, and then checks their ledgers and every event."""

import math
import threading
from collections import Counter
from contextlib import suppress

import httpx
import pytest
from sqlalchemy import select

from tests.support.fits import business_days, run_job, simulated_returns
from tests.support.processes import wait_until
from tests.support.receivers import Receiver
from tests.support.series import create_series, get
from volserve.app.store.tables import deliveries, events, jobs, ledger

FIRST, MOST_DAYS = 300, 60
DAYS = business_days(FIRST + MOST_DAYS)
# Every seventh new close falls far, so that there are breaches.
_MOVES = [-6 if k >= FIRST and k % 7 == 0 else each for k, each in enumerate(simulated_returns(len(DAYS)))]
CLOSES = [100 * math.exp(sum(_MOVES[: k + 1]) / 100) for k in range(len(DAYS))]


class Closes:
    def __init__(self, service):
        self._service, client, self._stop = service, service.client, threading.Event()
        self._receiver, self._days = service.enter_context(Receiver()), FIRST
        get(client, "/v1/webhooks", "POST", json={"url": self._receiver.url})
        self._url, series = create_series(client, {"dates": DAYS[:FIRST], "prices": CLOSES[:FIRST]})
        run_job(client, "/v1/fits", {"series_id": series["id"], "method": "ml"})
        get(
            client, "/v1/portfolios", "POST", json={"name": "fund", "positions": [{"series": series["id"], "value": 1}]}
        )
        run_job(client, "/v1/portfolios/fund/fit", None)
        self._thread = threading.Thread(target=self._feed, daemon=True)
        self._thread.start()

    def _feed(self):
        while not self._stop.wait(1) and self._days < len(DAYS):
            body = {"dates": [DAYS[self._days]], "prices": [CLOSES[self._days]]}
            with suppress(httpx.TransportError):
                self._days += self._service.client.post(f"{self._url}/observations", json=body).is_success
                # Now a read is first, and now a worker.
                if self._days % 3 == 0:
                    self._service.client.get(f"{self._url}/risk")

    def check_nothing_is_lost_or_doubled(self):
        self._stop.set()
        self._thread.join()
        client, breaches = self._service.client, []
        origins = DAYS[FIRST - 1 : DAYS.index(get(client, self._url)["last_date"]) + 1]
        moves = _MOVES[FIRST : FIRST + len(origins) - 1]
        for url, outcomes in {self._url: moves, "/v1/portfolios/fund": [math.expm1(e / 100) for e in moves]}.items():
            history = get(client, f"{url}/history?revisions=true")
            assert (history["origin"], history["realised"][:-1]) == (origins, pytest.approx(outcomes))
            breaches += [
                (get(client, url)["id"], day) for day, is_so in zip(origins, history["breach"], strict=True) if is_so
            ]
        wait_until(lambda: {each.status for each in self._rows(deliveries)} == {"delivered"}, 120)
        stored = self._rows(events)
        expected = [*breaches, *((each.id, None) for each in self._rows(jobs) if each.parent_id is None)]
        assert Counter((each.data["id"], each.data.get("origin")) for each in stored) == Counter(expected)
        assert {each.headers["webhook-id"] for each in self._receiver.received} == {each.id for each in stored}
        assert breaches
        print(
            f"{len(self._rows(ledger))} entries, and {len(stored)} events in {len(self._receiver.received)} deliveries"
        )

    def _rows(self, table):
        with self._service.database() as connection:
            return connection.execute(select(table)).all()
