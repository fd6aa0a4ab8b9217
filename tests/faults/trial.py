"""Feeds a deployment jobs while faults strike it, and then checks that it has lost nothing."""

import json
import secrets
import signal
import time
from collections import Counter
from contextlib import contextmanager
from functools import cache
from itertools import count

import httpx
from sqlalchemy import select, text

import volserve
from tests.faults.closes import Closes
from tests.support.fits import simulated_returns
from tests.support.processes import wait_until
from tests.support.resources import MODELS
from volserve.app.jobs.rows import HELD, IN_QUEUE
from volserve.app.store.columns import DatabaseClock
from volserve.app.store.tables import jobs
from volserve.estimation.warming import warm_up

LEASE_SECONDS = 2
RETURNS = simulated_returns(500)
# Long enough to be caught in the middle.
SLOW = {"sampler": "marginal_direct", "draws": 16_000, "seed": 1}
# The database itself notes each write of a final status or a result, whichever process makes it.
_AUDIT = {
    "postgresql": [
        """CREATE FUNCTION note_end() RETURNS trigger LANGUAGE plpgsql
           AS 'BEGIN INSERT INTO ends VALUES (NEW.id); RETURN NULL; END'""",
        """CREATE TRIGGER audit AFTER UPDATE OF status, result ON jobs FOR EACH ROW
           WHEN (NEW.finished_at IS NOT NULL) EXECUTE FUNCTION note_end()""",
    ],
    "sqlite": [
        """CREATE TRIGGER audit AFTER UPDATE OF status, result ON jobs WHEN NEW.finished_at IS NOT NULL
           BEGIN INSERT INTO ends VALUES (NEW.id); END"""
    ],
}


class Trial:
    def __init__(self, service, workers):
        self.service, self.client, self.workers, self.accepted = service, service.client, workers, []
        self._seeds, self._closes = count(100), Closes(service)
        self._of_the_ledger = self.ids()
        with service.database() as connection:
            for statement in ["CREATE TABLE ends (job_id TEXT)", *_AUDIT[connection.dialect.name]]:
                connection.execute(text(statement))

    def submit(self, route="fits", key=None, **options):
        body = {"returns": RETURNS, "unit": "percent", "seed": next(self._seeds)} | options
        answer = self.client.post(f"/v1/{route}", json=body, headers={"Idempotency-Key": key or secrets.token_hex()})
        if answer.status_code == 202 and answer.json()["id"] not in self.accepted:
            self.accepted.append(answer.json()["id"])
        return answer

    def submit_until_accepted(self, **options):
        """As a client does whose request may or may not have arrived."""
        options = {"key": secrets.token_hex(), "seed": next(self._seeds)} | options

        def is_accepted():
            try:
                return self.submit(**options).status_code == 202
            except httpx.TransportError:
                return False

        wait_until(is_accepted, 180)

    def run(self, faults, total):
        """Before each fault, every worker is seen at work again, and its share of the jobs is queued."""
        for number, fault in enumerate(faults, start=1):
            self.keep_workers_busy()
            self.submit_until_accepted(route="comparisons", models=MODELS)
            while len(self.accepted) < total * number / len(faults):
                self.submit_until_accepted()
            began = time.monotonic()
            fault(self)
            print(f"{fault.__name__}: {time.monotonic() - began:.1f} s, with {len(self.ids(IN_QUEUE))} jobs left")
        self.keep_workers_busy()

    def keep_workers_busy(self):
        is_slow = jobs.c.request["sampler"].as_string() == SLOW["sampler"]

        def are_all_busy():
            if len(self.ids(IN_QUEUE, is_slow)) < self.workers:
                self.submit_until_accepted(**SLOW)
            # A dead worker's lease is not renewed.
            return (
                len(self.ids(HELD, is_slow, jobs.c.lease_expires > DatabaseClock() + LEASE_SECONDS - 0.3))
                == self.workers
            )

        wait_until(are_all_busy, 180)

    def ids(self, *conditions):
        with self.service.database() as connection:
            return connection.scalars(select(jobs.c.id).where(*conditions)).all()

    def check_nothing_is_lost(self, kernel_cache):
        """Returns how many attempts were repeated."""
        wait_until(lambda: not self.ids(IN_QUEUE), 600)
        self._closes.check_nothing_is_lost_or_doubled()
        with self.service.database() as connection:
            stored = connection.execute(select(jobs).where(jobs.c.id.not_in(self._of_the_ledger))).all()
            ends = Counter(connection.scalars(text("SELECT job_id FROM ends")))
        assert sorted(job.id for job in stored if job.parent_id is None) == sorted(self.accepted)
        assert [(job.status, job.error) for job in stored] == [("succeeded", None)] * len(stored)
        assert ends == dict.fromkeys((job.id for job in stored), 1)
        warm_up(kernel_cache)
        for job in stored:
            if job.kind == "fit":
                options = {name: job.request[name] for name in ("seed", "sampler", "draws")} | job.request["model"]
                draws = self.client.get(f"/v1/fits/{job.id}/draws").json()["parameters"]
                assert (draws, job.result["log_likelihood"]) == _undisturbed(json.dumps(options))
            else:
                fits = {each.id: each.result["log_marginal_likelihood"] for each in stored if each.parent_id == job.id}
                assert {each["fit_id"]: each["log_marginal_likelihood"] for each in job.result["models"]} == fits
        repeated = sum(job.attempts - 1 for job in stored)
        print(f"{len(self.accepted)} accepted, {len(stored)} jobs with their parts, {repeated} attempts repeated")
        return repeated


@cache
def _undisturbed(options):
    """By the library, with no service at all."""
    fit = volserve.fit(RETURNS, unit="percent", **json.loads(options))
    return {name: chains.tolist() for name, chains in fit.draws.items()}, fit.log_likelihood


@contextmanager
def frozen(send_signal):
    send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        send_signal(signal.SIGCONT)
