"""The ledger, limits, the morning and webhooks, from the client and the command line, on a running service."""

from pathlib import Path

import pandas as pd
import pytest

from tests.support.books import BOOK, DATES
from tests.support.deployments import Embedded
from tests.support.desk import ML, NEVER_SOON
from tests.support.processes import wait_until
from tests.support.receivers import Receiver
from tests.support.series import unique

pytestmark = pytest.mark.filterwarnings("ignore::volserve.ServiceWarning")


@pytest.fixture
def service(started):
    return started(Embedded)


@pytest.fixture
def book(api):
    """Two series and a portfolio, fitted by a schedule, after which the first series falls by a tenth."""
    tag = unique()
    closes = pd.DataFrame({f"{tag}-{name}": BOOK[name] for name in "AB"}, pd.to_datetime(DATES))
    api.series.store_book(closes[:301], tags=tag)
    portfolio = api.portfolios.create(tag, dict.fromkeys(closes, 1e6), limits=[{"amount": 1e9}])
    schedule = api.schedules.create(NEVER_SOON, tags=[tag], portfolio_ids=[tag], fit=ML)
    run = schedule.run(business_date=closes.index[300])
    assert (schedule.report().run_id, run.report()[0].flags) == (run.id, [])
    api.series.store_book(closes[301:302] * [0.9, 1])
    yield tag
    schedule.delete()
    portfolio.delete()


def test_the_client_reads_the_past_and_adds_to_it(api, book, tmp_path):
    series, portfolio, day = api.series.get(f"{book}-A"), api.portfolios.get(book), pd.Timestamp(DATES[300])
    for each in (series, portfolio):
        assert each.add_past(periods=6).added >= 5
        history = each.history(from_date=day).to_pandas()
        assert (history["breach"][0], history["var"][0]) == (True, each.risk(as_of=day).rows[0].var)
        assert each.coverage(source="published").totals.violations == 1
    [row] = api.series.book(name=series.name, as_of=day, level=0.975)
    assert row.var == series.risk(0.975, as_of=day).rows[0].var
    assert portfolio.summary().change.var_split.market == pytest.approx(portfolio.summary().change.var)
    assert portfolio.recorded_positions(day).rows[0].market_value == 1e6
    assert portfolio.limit_uses()[0].value == portfolio.risk().rows[0].var
    assert DATES[300] in [each.origin for each in api.ledger.entries(book, breaches=True)]
    assert api.ledger.coverage_report(tmp_path / "report.html", book) == (tmp_path / "report.html").read_text()
    assert "breach" in api.morning(DATES[301], book).to_pandas()["code"].tolist()


def test_the_commands_do_the_same_and_the_mornings_status_serves_cron(command, book):
    today, whose = f"morning --tag {book} --business-date {DATES[301]}", f"--series {book}-A"
    assert command(f"morning --tag {book} --business-date {DATES[300]} --quiet").out == ""
    assert f"{book}-A: Its log return showed a loss" in command(today, status=3).out
    assert command(f"{today} --fail-on critical --json").json()["status"] == "warning"
    command(f"limits set 100 {whose} --warn-at 0.5")
    [use] = command(f"limits set 0.1 {whose} --json").json()
    assert (use["status"], use["warn_at"]) == ("exceeded", 0.5)
    assert "CRITICAL" in command(f"{today} --quiet", status=4).out
    assert "no limits" in command(f"limits remove {whose}").out
    assert "no such limit" in command(f"limits remove --portfolio {book} --measure es", status=1).err
    assert command(f"limits list --portfolio {book} --json").json()[0]["status"] == "ok"
    assert command(f"ledger add-past --tag {book} --periods 3").out.count("2 entries added") == 2
    history = command(f"ledger history {whose} --last 2 --json").json()
    assert command(f"series show {book}-A --as-of {DATES[300]} --json").json()["rows"][0]["var"] == history["var"][0]
    assert "var_0.95_1" in command(f"series book --tag {book} --as-of {DATES[300]} --level 0.99 --level 0.95").out
    assert "published" in command(f"ledger entries --portfolio {book} --breaches").out
    assert "was breached" in command(f"ledger coverage --tag {book} --output report.html").out
    assert "<h1>" in Path("report.html").read_text()
    for words in ("risk", "show", "summary"):
        assert DATES[300] in command(f"portfolio {words} {book} --as-of {DATES[300]}").out


def test_a_webhook_from_the_command_line(command, api):
    name = unique()
    with Receiver((500, {})) as receiver:
        assert "whsec_" in command(f"webhooks create {receiver.url} --name {name} --event run.failed").out
        assert "answered 500" in command(f"webhooks test {name}", status=1).err
        [event] = command(f"webhooks events --webhook {name} --json").json()
        command(f"webhooks resend {event['id']}")
        wait_until(lambda: api.events.get(event["id"]).deliveries[0].status == "delivered")
        assert "was delivered" in command(f"webhooks test {name}").out
        assert "paused" in command(f"webhooks change {name} --paused").out
        assert "whsec_" in command(f"webhooks rotate-secret {name}").out
        assert "whsec_" not in command("webhooks list --json").out
        command(f"webhooks delete {name}")
