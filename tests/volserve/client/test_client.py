"""The client against both deployments. What it gives is held against plain HTTP."""

import arviz
import numpy as np
import pandas as pd
import pytest

from tests.support.fits import ENDLESS, RETURNS, TRUTH, run
from tests.support.series import DATES, PRICES, get, rows, unique
from volserve import BacktestJob, Client, JobError, ServiceError, ServiceWarning

CLOSES = pd.Series(PRICES, pd.to_datetime(DATES), name="Close")
pytestmark = [pytest.mark.filterwarnings("ignore::volserve.ServiceWarning"), pytest.mark.long("composed")]


@pytest.fixture
def api(service, client):
    with Client(service.url, service.credentials.get("Authorization", "").removeprefix("Bearer ")) as api:
        yield api


def test_every_form_of_the_same_prices_gives_the_apis_result(api, client, tmp_path):
    expected = run(client, rows() | {"seed": 3, "model": {"errors": "t"}})["result"]
    CLOSES.to_csv(path := tmp_path / "prices.csv", sep=";", decimal=",")
    forms = [
        {"prices": CLOSES},
        {"prices": np.array(PRICES), "dates": np.array(DATES, dtype="datetime64[D]")},
        {"data": path},
        {"data": pd.DataFrame({"Volume": 7, "Close": CLOSES})},
        {"data": api.series.create(str(path), unique())},
    ]
    for form in forms:
        result = api.fit(**form, errors="t", seed=np.int64(3)).result.to_dict()
        assert result | {"cpu_seconds": 0} == expected | {"cpu_seconds": 0}


def test_a_fits_tables_are_the_apis_and_convert(api, client):
    fit = api.fit(prices=CLOSES, seed=1)
    url, put = f"/v1/fits/{fit.id}", {"type": "put", "strike": 95, "horizon": 5}
    tables = {
        "volatility?kind=filtered": fit.volatility("filtered"),
        "forecast?horizon=3": fit.forecast(3),
        "risk?level=0.95&level=0.99&horizon=2&position=-5": fit.risk(np.array([0.95, 0.99]), 2, position=-5),
        "option-inputs": fit.option_inputs(),
        "diagnostics": fit.diagnostics(),
        "returns": fit.returns(),
    }
    for route, table in tables.items():
        assert table.to_dict() == get(client, f"{url}/{route}")
        assert len(table.to_pandas()) == len(table.to_csv().splitlines()) - 1 > 0
        assert "<table>" in table._repr_html_()
    assert fit.option_prices(100, [put]).to_dict() == get(
        client, f"{url}/option-prices", "POST", json={"spot": 100, "options": [put]}
    )
    assert fit.volatility().to_pandas().index.equals(CLOSES.index[1:])
    assert f"{fit.risk().rows[0].var:.4g}" in repr(fit.summary())

    chains, estimates = arviz.summary(fit.draws(), round_to="none"), fit.estimates().to_pandas()
    np.testing.assert_allclose(chains["mean"], estimates["estimate"][chains.index], rtol=1e-6)
    assert fit.draws().to_pandas()["chain"].nunique() == 4
    assert fit.spillover(api.fit(prices=CLOSES[::-1].to_numpy(), dates=DATES, fixed=TRUTH)).observations > 300


def test_comparisons_and_backtests_are_read_and_found_again(api):
    comparison = api.compare(RETURNS, ["normal", "t+leverage"], seed=1)
    assert comparison.models().to_pandas()["probability"].sum() == pytest.approx(1)
    assert comparison.result.conclusion in repr(comparison)
    assert comparison.best_fit().parent_id == comparison.id
    assert comparison.risk().rows[0].var > 0
    backtest = api.backtest(prices=CLOSES, start=300, method="ml")
    days = backtest.rows().to_pandas()
    assert (days["realised"] < -days["var_0.99"]).sum() == backtest.result.levels[0].violations
    assert isinstance(api.jobs.get(backtest.id), BacktestJob)
    assert [job.id for job in api.jobs.list(1, kind="backtest")] == [backtest.id]


def test_a_book_goes_from_a_frame_to_a_run_and_on(api):
    tag, names = unique(), [unique(), unique("=b")]
    frame = pd.DataFrame({names[0]: CLOSES, names[1]: 1e4 / CLOSES})
    assert api.series.store_book(frame[:-1], tags=tag).to_pandas()["outcome"].tolist() == ["created"] * 2
    schedule = api.schedules.create("0 0 29 2 *", name=tag, tags=[tag], risk={"horizons": [2]})
    assert api.schedules.get(tag).pause().change(stale_after_days=9).resume().next_runs
    report = schedule.run().report().to_pandas().set_index("name")
    assert schedule.runs()[0].report().to_pandas()["var_0.99_2"].tolist() == report["var_0.99_2"].tolist()

    series = api.series.get(names[0].upper())
    assert (series.append(CLOSES[-2:]).added, series.last_date) == (1, DATES[-1])
    row = api.series.book(tag).to_pandas().set_index("name").loc[names[0]]
    assert row["var"] == series.risk().rows[0].var == pytest.approx(report["var"][names[0]] + row["var_change"])
    assert series.latest_fit().refresh().new_returns == 1
    assert DATES[-1] in repr(series.summary())
    assert series.statistics(sampling="weekly").to_pandas().set_index("statistic")["value"]["observations"] == 79
    assert series.change(tags=[]).tags == []
    for each in (schedule, series):
        each.delete()
    with pytest.raises(ServiceError, match="no series named"):
        api.series.get(names[0])


def test_a_refusal_and_a_cancelled_job_carry_the_services_words(api):
    with pytest.raises(ServiceError, match="Did you mean `seed`") as refused:
        api.fit(RETURNS, sed=1)
    assert (refused.value.status, refused.value.code, bool(refused.value.request_id)) == (422, "invalid_request", True)
    with pytest.raises(ServiceError, match="prices"):
        api.fit(CLOSES)
    with pytest.raises(ServiceError, match=r"\[3\]|Infinity"):
        api.fit([*RETURNS[:3], np.inf, *RETURNS])
    job = api.fit(**ENDLESS, wait=False)
    with pytest.raises(JobError, match="wait"):
        _ = job.result
    with pytest.raises(JobError, match="cancelled"):
        job.cancel().wait()


def test_a_files_doubts_reach_the_result_and_the_caller(api):
    split = CLOSES.where(CLOSES.index < DATES[200], CLOSES / 2)
    with pytest.warns(ServiceWarning, match="possible_split") as caught:
        fit = api.fit(split.to_csv().encode(), errors="t")
    assert caught[0].filename == __file__
    assert "possible_split" in [each.code for each in fit.refresh().result.warnings]


def test_the_same_key_gives_the_same_job(api):
    key = unique()
    assert len({api.fit(RETURNS, fixed=TRUTH, idempotency_key=key).id for _ in range(2)}) == 1
