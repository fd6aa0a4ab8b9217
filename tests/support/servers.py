"""A throwaway Postgres and Redis, on free ports."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import psycopg
import yaml

from tests.support.processes import ROOT, Process, free_port, require

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def _postgres_programs():
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return Path(require(installed[-1] if installed else shutil.which("initdb"), "Postgres")).resolve().parent


def _passes(health_check, port, programs=None):
    """Runs a health check of the compose file, on our port."""
    _, program, *arguments = health_check["test"]
    command = [programs / program if programs else program, *(str(port) if a.isdigit() else a for a in arguments)]
    return subprocess.run(command, capture_output=True).returncode == 0


class Postgres:
    """Set up as the compose file tells the image to."""

    def __init__(self):
        self.programs = _postgres_programs()
        # Postgres refuses to run as root, and another user cannot enter pytest's own directories.
        self._directory = Path(tempfile.mkdtemp(prefix="volserve-postgres-"))
        self._options = {"cwd": self._directory}
        if os.geteuid() == 0:
            shutil.chown(self._directory, "nobody")
            self._options["user"] = "nobody"
        settings = COMPOSE["postgres"]["environment"]
        self.user, self.port = settings["POSTGRES_USER"], free_port()
        initdb = [self.programs / "initdb", "data", "--no-sync", "--encoding=UTF8", "--locale=C", "-U", self.user]
        initdb += ["--auth", settings["POSTGRES_HOST_AUTH_METHOD"]]
        subprocess.run(initdb, check=True, capture_output=True, **self._options)
        self.start()

    def start(self):
        command = [self.programs / "postgres", "-D", "data", "-F", "-h", "127.0.0.1", "-p", str(self.port)]
        self._process = Process([*command, "-k", self._directory], self._directory / "log", **self._options)
        self._process.wait_until(lambda: _passes(COMPOSE["postgres"]["healthcheck"], self.port, self.programs))

    def stop(self, number=signal.SIGINT):
        """SIGQUIT is a crash: the next start must recover."""
        self._process.stop(number)

    def signal_all(self, number):
        self._process.popen.send_signal(number)
        for child in self._process.children():
            with suppress(psutil.NoSuchProcess):
                child.send_signal(number)

    def run(self, program, *arguments):
        subprocess.run([self.programs / program, *arguments], check=True, capture_output=True)

    def remove(self):
        self.stop()
        shutil.rmtree(self._directory)

    def url(self, database):
        return f"postgresql://{self.user}@127.0.0.1:{self.port}/{database}"

    def socket_url(self, database):
        return f"postgresql://{self.user}@/{database}?host={self._directory}&port={self.port}"

    def create_database(self, name, template=None):
        self._administer("CREATE DATABASE {} TEMPLATE {}", name, template or "template1")
        return self.url(name)

    def drop_database(self, name):
        """Its files are much quicker to delete before they have reached the disk."""
        self._administer("DROP DATABASE {} WITH (FORCE)", name)

    def _administer(self, statement, *names):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(psycopg.sql.SQL(statement).format(*map(psycopg.sql.Identifier, names)))


class Redis:
    """Started by the compose file's command."""

    def __init__(self, directory):
        require(shutil.which("redis-server"), "Redis")
        self._directory, self.port = directory, free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        command = [*COMPOSE["redis"]["command"], "--bind", "127.0.0.1", "--port", str(self.port)]
        self.process = Process(command, self._directory / "redis.log", cwd=self._directory)
        self.process.wait_until(lambda: _passes(COMPOSE["redis"]["healthcheck"], self.port))
