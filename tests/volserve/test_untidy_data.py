"""Levels, closed days, adjustments and the order of dates, from the library, the client and the command line."""

import numpy as np
import pandas as pd
import pytest

import volserve
from tests.support.deployments import Embedded
from tests.support.fits import TRUTH
from tests.support.series import DATES, PRICES, unique

pytestmark = pytest.mark.filterwarnings("ignore::volserve.ServiceWarning")
CLOSES = pd.Series(PRICES, pd.DatetimeIndex(DATES, name="Date"), name="Close")
SPREAD = 100 * np.log(CLOSES / CLOSES.iloc[200])
SPLIT = pd.DataFrame({"Close": CLOSES.where(CLOSES.index < DATES[390], CLOSES / 2), "Stock Splits": 0.0})
SPLIT.loc[DATES[390], "Stock Splits"] = 2


@pytest.fixture
def service(started):
    return started(Embedded)


def path(**data):
    return volserve.fit(**data, fixed=TRUTH).filtered.mean


@pytest.mark.parametrize(
    "index",
    [CLOSES.index, CLOSES.index.tz_localize("Asia/Tokyo"), CLOSES.index.date, DATES, CLOSES.index.to_period("D")],
)
def test_the_library_orders_the_values_by_their_dates(index):
    backwards = pd.Series(PRICES, index)[::-1]
    fit = volserve.fit(prices=backwards, fixed=TRUTH)
    assert fit.filtered.mean.tolist() == path(prices=PRICES).tolist()
    assert (fit.positions[[0, -1]].tolist(), fit.warnings[-1].code) == ([399, 0], "dates_reordered")


def test_dates_order_the_columns_too_and_other_labels_say_nothing():
    volume = np.random.default_rng(1).lognormal(size=401)
    fixed = TRUTH | {"volume_mean": 1, "volume_sd": 1}
    ordered = volserve.fit(prices=PRICES, volume=volume, fixed=fixed)
    backwards = volserve.fit(prices=PRICES[::-1], volume=volume[::-1], dates=DATES[::-1], fixed=fixed)
    assert backwards.log_likelihood == ordered.log_likelihood
    assert path(prices=pd.Series(PRICES, [f"row {-k}" for k in range(401)])).tolist() == path(prices=PRICES).tolist()


def test_the_library_takes_levels_and_leaves_out_closed_days():
    assert path(levels=SPREAD) == pytest.approx(path(prices=CLOSES))
    filled = CLOSES.asfreq("D").ffill()
    assert path(prices=filled).tolist() == path(prices=CLOSES).tolist()
    assert path(prices=filled, closed_days="keep").size == filled.size - 1


def test_the_client_fits_and_backtests_levels(api, tmp_path):
    SPREAD.to_csv(file := tmp_path / "spread.csv")
    expected = api.fit(prices=CLOSES, fixed=TRUTH).risk().rows[0].var
    for job in (api.fit(levels=SPREAD, fixed=TRUTH), api.fit(file, kind="levels", fixed=TRUTH)):
        assert (job.risk().rows[0].var, job.result.unit) == (pytest.approx(expected), "absolute")
    assert "%" not in str(job.summary()).partition("Volatility after")[2].partition("95%")[0]
    for data in (SPREAD, file):
        tested = api.backtest(data, kind="levels", levels=[0.95], start=350, fixed=TRUTH).result
        assert (tested.unit, tested.levels[0].level) == ("absolute", 0.95)


def test_a_file_s_split_and_closed_days_reach_the_client_s_fit(api):
    assert api.fit(SPLIT, fixed=TRUTH).returns().returns == pytest.approx(100 * np.diff(np.log(PRICES)))
    filled = SPLIT.asfreq("D").ffill().to_csv().encode()
    assert api.fit(filled, closed_days="keep", fixed=TRUTH).result.observations == 560


def test_the_client_and_the_commands_answer_a_doubt(api, command):
    series = api.series.create(prices=SPLIT["Close"], name=unique())
    series.adjust(CLOSES.index[390], "split", ratio=2)
    assert (series.warnings, [each.ratio for each in series.adjustments()]) == ([], [2])
    assert [each.code for each in series.undo_adjustment(CLOSES.index[390]).warnings] == ["possible_split"]
    assert "genuine" in command(f"series adjust {series.name} {DATES[390]} genuine").out
    assert command(f"series adjustments {series.name} --json").json()[0]["date"] == DATES[390]
    assert "unadjusted split" in command(f"series adjust {series.name} {DATES[390]} undo").out
    command(f"series change {series.name} --closed-days keep")
    assert series.refresh().closed_days == "keep"


def test_the_command_takes_levels_and_a_drift(command):
    SPREAD.to_csv("spread.csv")
    out = command("fit spread.csv --kind levels --method ml --drift fitted").out
    assert f"Falls, in the values' own unit, with a drift of {np.diff(SPREAD).mean():.3g} a day" in out
