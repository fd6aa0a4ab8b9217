"""Challengers, refits, ended series and cancelled runs, from the client and the command line."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.deployments import Embedded
from tests.support.desk import ML, NEVER_SOON
from tests.support.fits import ENDLESS, start
from tests.support.processes import wait_until
from tests.support.series import DATES, PRICES, append, create_series, get, rows, unique
from volserve import JobError

pytestmark = pytest.mark.filterwarnings("ignore::volserve.ServiceWarning")


@pytest.fixture
def service(started):
    return started(Embedded)


def test_the_client_refits_a_pinned_challenger_and_ends_the_series(api):
    series = api.series.create(name=unique("EUR/USD"), **rows(0, 301))
    schedule = api.schedules.create(NEVER_SOON, series_ids=[series.name], fit=ML, official=False)
    [row] = schedule.run().report()
    assert (schedule.official, row.became_current) == (False, False)
    series.change(pinned_fit_id=row.fit_id)
    series.append(**rows(301, 305))
    refit = series.refit()
    assert (series.pinned_fit_id, refit.result.last_date) == (refit.id, DATES[304])
    assert api.fit(series_id=series.name, **ML).series_id == series.id
    series.change(ended=True)
    assert (series.ended, list(schedule.run().report())) == (True, [])


def test_the_commands_do_the_same_and_a_warning_names_the_command(command, client):
    name = unique()
    url, series = create_series(client, name=name, tag=name)
    assert "challenger" in command(f"schedules create --name {name} --tag {name} --challenger", NEVER_SOON).out
    assert "0 became current" in command(f"schedules run {name}").out
    assert "no current fit" in command(f"series refit {name}", status=1).err
    assert command(f"schedules change {name} --official --json").json()["official"]
    append(client, url, {"dates": [DATES[300]], "prices": [PRICES[300] * 0.99]}, correction=True)
    assert f"volserve series refit {series['id']}" in " ".join(command(f"series show {name}").out.split())
    assert command(f"series refit {name} --json").json()["converged"]
    assert not get(client, f"{url}/risk")["update"]["refit_due"]
    for flag, has_ended in (("--ended", True), ("--not-ended", False)):
        command(f"series change {name} {flag}")
        [row] = command(f"series book --tag {name} --json").json()
        assert (row["ended"], row["var"] is None) == (has_ended, has_ended)


def test_a_cancelled_run_is_reported_and_is_still_an_error(api, command, client):
    name = unique()
    create_series(client, name=name)
    start(client, ENDLESS)
    run = api.schedules.create(NEVER_SOON, name=name, series_ids=[name]).run(wait=False).cancel()
    assert [(row.name, row.status) for row in run.report()] == [(name, "cancelled")]
    assert [each.code for each in run.outcome().warnings] == ["run_cancelled"]
    with pytest.raises(JobError, match="cancelled"):
        run.wait()
    for line in (f"schedules report {name}", f"jobs wait {run.id}"):
        ended = command(f"{line} --json", status=1)
        assert (ended.json()["rows"][0]["became_current"], "is cancelled" in ended.err) == (False, True)


def test_a_run_that_is_cancelled_while_its_command_waits_is_reported(api, command, client):
    name = unique()
    create_series(client, name=name)
    start(client, ENDLESS)
    schedule = api.schedules.create(NEVER_SOON, name=name, series_ids=[name])
    with ThreadPoolExecutor(1) as pool:
        pool.submit(lambda: wait_until(schedule.runs)[0].cancel())
        ended = command(f"schedules run {name}", status=1)
    assert (name in ended.out, "0 became current" in ended.out, "is cancelled" in ended.err) == (True, True, True)
