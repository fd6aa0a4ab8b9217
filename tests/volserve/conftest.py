"""The library and the command line, within the test's own process."""

import io
import json
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.support.series import DATES, PRICES
from volserve import Client
from volserve.cli import main


@pytest.fixture(scope="module", autouse=True)
def _with_cache_home(cache_home):
    """Every test here may reach the library."""


@pytest.fixture
def run_command(monkeypatch, capsys):
    """A new process would take a second and a half to start."""

    def call(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["volserve", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == status, err
        return SimpleNamespace(
            out=out, err=err, json=lambda: json.loads(out), csv=lambda: pd.read_csv(io.StringIO(out))
        )

    return call


@pytest.fixture
def command(service, client, tmp_path, monkeypatch, run_command):
    """Runs one in this process, on the service, beside a file prices.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VOLSERVE_URL", service.url)
    monkeypatch.delenv("VOLSERVE_API_KEY", raising=False)
    pd.Series(PRICES, pd.Index(DATES, name="Date"), name="Close").to_csv("prices.csv")
    return lambda line, *more, status=0: run_command(*line.split(), *more, status=status)


@pytest.fixture
def api(service, client):
    with Client(service.url) as api:
        yield api
