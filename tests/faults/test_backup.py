"""The steps of docs/deployment.md, on a service that is in the middle of a job."""

import sqlite3
from contextlib import closing

import pytest

from tests.support.deployments import Composed
from tests.support.fits import INTERRUPTIBLE, finish, run, start
from tests.support.series import create_series, get


def back_up(service, file):
    if isinstance(service, Composed):
        service.postgres.run("pg_dump", "--format=custom", "--file", file, service.postgres.url("volserve"))
    else:
        with closing(sqlite3.connect(service.data_dir / "volserve.sqlite3")) as store:
            store.execute("VACUUM INTO ?", [str(file)])


def restore(service, file):
    if isinstance(service, Composed):
        service.start_servers()
        service.postgres.run("pg_restore", "--single-transaction", "--dbname", service.postgres.url("volserve"), file)
        service.start_worker()
        service.start_api()
    else:
        file.rename(service.data_dir / "volserve.sqlite3")
        service.start()


@pytest.mark.long
def test_a_restored_backup_has_the_keys_and_results_and_finishes_its_jobs(
    deployment_class, tmp_path_factory, kernel_cache
):
    file, settings = (
        tmp_path_factory.mktemp("backup") / "backup",
        {"workers": 1, "lease_seconds": 3, "sweep_seconds": 1},
    )
    with deployment_class(tmp_path_factory.mktemp("lost"), kernel_cache, **settings) as lost:
        lost.start()
        lost.use_new_key()
        url, series = create_series(lost.client)
        fit = run(lost.client, {"series_id": series["id"], "seed": 1})
        routes = [url, f"{url}/risk", *(f"/v1/fits/{fit['id']}{each}" for each in ("", "/draws", "/volatility"))]
        answers, running = [get(lost.client, route) for route in routes], start(lost.client, INTERRUPTIBLE)
        back_up(lost, file)
        undisturbed = finish(lost.client, running)
    with deployment_class(tmp_path_factory.mktemp("restored"), kernel_cache, **settings) as restored:
        restore(restored, file)
        assert restored.client.get(url).status_code == 401
        restored.client.headers.update(lost.credentials)
        assert [get(restored.client, route) for route in routes] == answers
        assert finish(restored.client, running)["result"]["parameters"] == undisturbed["result"]["parameters"]
