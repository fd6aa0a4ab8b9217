"""The two deployments, run as their users run them."""

import re
import subprocess
import time
from contextlib import ExitStack
from functools import cached_property

import httpx

from tests.support.processes import Process, environment, free_port
from tests.support.servers import COMPOSE, Postgres, Redis
from volserve.app.access.records import KEY_DELAY_SECONDS
from volserve.app.access.store import create_key
from volserve.app.settings import Settings
from volserve.app.store.database import open_database


class Deployment(ExitStack):
    """Leaving it ends everything that it started."""

    def __init__(self, directory, kernel_cache, **settings):
        super().__init__()
        self.directory, self.data_dir, self.port = directory, directory / "data", free_port()
        self.data_dir.mkdir()
        if kernel_cache:
            (self.data_dir / "kernels").symlink_to(kernel_cache)
        self.settings = {f"VOLSERVE_{name.upper()}": str(value) for name, value in settings.items()}
        self.url = f"http://127.0.0.1:{self.port}"
        # The server closes an idle connection after five seconds, and a request must not cross that.
        limits = httpx.Limits(keepalive_expiry=2)
        self.client = self.enter_context(httpx.Client(base_url=self.url, timeout=120, limits=limits, trust_env=False))
        self.credentials = {}

    def launch(self, name, command, variables):
        process = Process(command, self.directory / f"{name}.log", cwd=self.directory, env=environment(**variables))
        self.callback(process.kill)
        return process

    def answers(self, path):
        try:
            return self.client.get(path).status_code == 200
        except httpx.TransportError:
            return False

    @cached_property
    def engine(self):
        url = self.postgres.url("volserve") if isinstance(self, Composed) else None
        engine = open_database(Settings(database_url=url, data_dir=self.data_dir))
        self.callback(engine.dispose)
        return engine

    def database(self):
        return self.engine.begin()

    def use_new_key(self, team="desk"):
        self.credentials = {"Authorization": f"Bearer {create_key(self.engine, team)}"}
        self.client.headers.update(self.credentials)
        time.sleep(KEY_DELAY_SECONDS)

    def wait_until_ready(self):
        self.api.wait_until(lambda: self.answers("/health/ready"))


class Embedded(Deployment):
    def start(self, program="volserve", *options):
        command = [program, "serve", "--port", str(self.port), "--data-dir", self.data_dir, *options]
        self.api = self.launch("serve", command, self.settings)
        self.wait_until_ready()

    def job_processes(self):
        return [child for child in self.api.children() if "spawn_main" in " ".join(child.cmdline())]


class Composed(Deployment):
    """The commands and settings of docker-compose.yml. Only addresses and the data directory differ."""

    def start(self):
        self.start_servers()
        self.migrate()
        self.start_worker()
        self.scheduler = self._start("scheduler")
        self.start_api()
        self.worker.wait_until(lambda: self.answers("/health/ready"))

    def start_servers(self):
        self.postgres = Postgres()
        self.callback(self.postgres.remove)
        self.postgres.create_database(COMPOSE["postgres"]["environment"]["POSTGRES_DB"])
        self.redis = Redis(self.directory)
        self.callback(lambda: self.redis.process.kill())

    def migrate(self):
        migration = self._start("migrate")
        assert migration.popen.wait(120) == 0, migration.output
        self.use_new_key()

    def start_api(self):
        self.api = self._start("api")
        self.api.wait_until(lambda: self.answers("/health/live"))

    def start_worker(self):
        self.worker = self._start("worker")
        return self.worker

    def job_processes(self):
        return self.worker.children()

    def is_healthy(self, service):
        form, *check = map(self._localise, COMPOSE[service]["healthcheck"]["test"])
        command = ["sh", "-c", *check] if form == "CMD-SHELL" else check
        return subprocess.run(command, env=environment(**self.variables(service)), capture_output=True).returncode == 0

    def _start(self, service):
        return self.launch(service, list(map(self._localise, COMPOSE[service]["command"])), self.variables(service))

    def variables(self, service):
        composed = {name: self._localise(value) for name, value in COMPOSE[service]["environment"].items()}
        return {"VOLSERVE_DATA_DIR": str(self.data_dir)} | composed | self.settings

    def _localise(self, text):
        addresses = {
            "8000": str(self.port),
            "0.0.0.0": "127.0.0.1",
            "postgres:5432": f"127.0.0.1:{self.postgres.port}",
            "redis:6379": f"127.0.0.1:{self.redis.port}",
            "$$": "$",
        }
        text = re.sub(r"\$\{\w+:-(.*)\}", r"\1", text)
        for composed, local in addresses.items():
            text = text.replace(composed, local)
        return text
