"""The application and a worker within the test's own process: quick to make, and on either database."""

import math
from functools import cache

from fastapi.testclient import TestClient

from tests.support.jobs import ListBroker
from volserve.app.context import Services
from volserve.app.jobs.waiting import Waiters
from volserve.app.kernels import ApiKernels
from volserve.app.main import create_app
from volserve.app.settings import Settings
from volserve.worker.kinds import HANDLERS
from volserve.worker.runner import Runner

_kernels_in = cache(ApiKernels)


class InProcess:
    def __init__(self, engine, kernel_cache, **settings):
        settings = Settings(data_dir=kernel_cache, workers=1, **settings)
        self.services = Services(settings, engine, ListBroker(), Waiters(engine), _kernels_in(kernel_cache))
        self.app = create_app(self.services)

    def client(self, key=None, peer="127.0.0.1"):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return TestClient(self.app, "http://127.0.0.1:8000", headers=headers, client=(peer, 50000))

    def work(self, turns=math.inf):
        """Run every job that is queued, or only so many."""
        self.services.kernels.require()
        runner = Runner(self.services.engine, self.services.settings, HANDLERS, "worker", lambda: False)
        while turns and (ran := runner.run_next()) is not None:
            turns -= bool(ran)
