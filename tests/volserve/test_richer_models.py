"""The richer models through the client and the command line. What they give is held against plain HTTP."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support.deployments import Embedded
from tests.support.fits import TRUTH, business_days, run
from tests.support.series import DATES, PRICES, get, rows, unique
from volserve import Client, ServiceError

pytestmark = pytest.mark.filterwarnings("ignore::volserve.ServiceWarning")
_RANDOM = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {"Close": PRICES, "Shares": _RANDOM.integers(700, 1400, 401), "VIX change": _RANDOM.normal(size=401).round(4)},
    pd.DatetimeIndex(DATES, name="Date"),
)
FUTURE = {"regressors": {"VIX_change": [1.5, -1.0]}, "dates": business_days(403)[-2:]}
FIXED = TRUTH | {"c_VIX_change": 0.5, "volume_mean": 1, "volume_sd": 0.5}


@pytest.fixture
def service(started):
    return started(Embedded)


@pytest.fixture
def api(service, client):
    with Client(service.url, "") as api:
        yield api


@pytest.fixture
def expected(client):
    columns = {"volume": TABLE["Shares"].tolist(), "volatility_regressors": {"VIX_change": list(TABLE["VIX change"])}}
    return run(client, rows() | columns | {"fixed": FIXED, "seed": 1})


@pytest.fixture
def files(command):
    TABLE.to_csv("table.csv")
    Path("future.csv").write_text("Date;VIX change\n{1};-1,0\n{0};1,5\n".format(*FUTURE["dates"]))


def test_every_form_of_the_same_columns_gives_the_apis_result(api, expected):
    regressors = TABLE[["VIX change"]].set_axis(["VIX_change"], axis=1)
    stored = api.series.create(prices=TABLE["Close"][:-1], name=unique(), volume=TABLE["Shares"], regressors=regressors)
    assert stored.append(TABLE["Close"][-1:], volume=TABLE["Shares"], regressors=regressors).added == 1
    assert repr(stored).endswith("with volume and VIX_change")
    table = stored.returns().to_pandas()
    assert table[["volume", "regressor_VIX_change"]].to_numpy().tolist() == TABLE.iloc[1:, 1:].to_numpy().tolist()
    forms = [
        {"prices": TABLE["Close"], "volume": TABLE["Shares"][::-1], "volatility_regressors": regressors[::-1]},
        {"data": TABLE, "volume_column": "Shares", "volatility_regressors": ["VIX change"]},
        {"data": stored, "volume": True, "volatility_regressors": "VIX_change"},
    ]
    for form in forms:
        fit = api.fit(**form, fixed=FIXED, seed=1)
        assert fit.result.log_likelihood == expected["result"]["log_likelihood"]
    assert expected["result"]["volume_detrending"] in repr(fit)
    with pytest.raises(ValueError, match="brings its own columns"):
        api.fit(stored, volume=TABLE["Shares"])


def test_the_future_is_asked_for_and_reaches_every_answer(api, client, expected):
    fit, url = api.jobs.get(expected["id"]), f"/v1/fits/{expected['id']}"
    with pytest.raises(ServiceError, match=r"`VIX_change`.*Give them as `future`"):
        fit.risk()
    assert "No forecast and no VaR yet" in repr(fit.summary())
    future = pd.DataFrame(FUTURE["regressors"], pd.to_datetime(FUTURE["dates"]))
    answers = {
        "forecast": fit.forecast(2, future=future),
        "risk": fit.risk(horizon=2, future=future),
        "option-inputs": fit.option_inputs(2, future=future),
    }
    for route, answer in answers.items():
        assert answer.to_dict() == get(client, f"{url}/{route}?horizon=2", "POST", json={"future": FUTURE})
    put = {"spot": 100, "options": [{"type": "put", "strike": 99, "horizon": 2}]}
    priced = get(client, f"{url}/option-prices", "POST", json=put | {"future": FUTURE})
    assert fit.option_prices(**put, future=future).to_dict() == priced
    assert f"{answers['risk'].rows[0].var:.4g}" in repr(fit.summary(horizon=2, future=future))
    with pytest.raises(ServiceError, match="not after the last return"):
        fit.risk(future=future.set_axis(TABLE.index[-2:]))


def test_a_command_reads_its_columns_and_its_future_from_files(command, files, client, expected):
    line = "fit table.csv --seed 1 --volume-column Shares"
    more = ("--field", f"fixed={json.dumps(FIXED)}", "--volatility-regressor", "VIX change")
    words = command(f"{line} --plot without.svg", *more).out
    assert all(each in words for each in ("with volume and VIX_change", "c_VIX_change", "Give them as --future"))
    answers = {
        route: get(client, f"/v1/fits/{expected['id']}/{route}?horizon=2", "POST", json={"future": FUTURE})
        for route in ("risk", "forecast")
    }
    found = command(f"{line} --future future.csv --horizon 2 --json --plot with.svg", *more).json()
    assert found["risk"]["rows"] == answers["risk"]["rows"]
    assert ["Forecast" in Path(name).read_text() for name in ("without.svg", "with.svg")] == [False, True]
    table = command(f"{line} --future future.csv --table forecast --json", *more).json()
    assert table["volatility"] == answers["forecast"]["volatility"]


def test_a_stored_series_is_scheduled_with_its_columns(command, files):
    name = unique()
    made = command(f"series create table.csv --name {name} --volume-column Shares --regressor", "vix=VIX change")
    assert "with volume and vix" in made.out
    fixed = json.dumps(TRUTH | {"intercept": 0, "b_vix": 0.5, "volume_mean": 1, "volume_sd": 0.5})
    line = f"schedules create --name {name} --series {name} --volume --regressor vix"
    command(line, "--field", f"fixed={fixed}", "0 0 29 2 *")
    [row] = command(f"schedules run {name} --json").json()["rows"]
    assert (row["model"]["volume"], row["var"], row["volatility"] > 0) == ("normal", None, True)
    assert "No VaR yet" in command(f"series show {name}").out
    losses = []
    for value in (0, 2):
        Path("next.csv").write_text(f"vix\n{value}\n")
        losses.append(command(f"series show {name} --future next.csv --json").json()["rows"][0]["var"])
    assert losses[0] - losses[1] == pytest.approx(2 * 0.5)
    command(f"schedules delete {name}")


def test_simulated_columns_are_compared_and_backtested(command):
    command("simulate -n 400 --seed 1 --regressor x --realized-variance --parameter b_x=0.5 -o all.csv")
    table = pd.read_csv("all.csv")[1:]
    # Four standard errors each.
    assert np.polyfit(table["x"], table["return"], 1)[0] == pytest.approx(0.5, abs=4 * table["return"].std() / 20)
    errors = np.log(table["realized_variance"] / table["volatility"] ** 2)
    assert errors.mean() == pytest.approx(-0.2, abs=4 * 0.45 / 20)
    compared = command("compare all.csv --model normal --model normal+regressors=x --draws 1000 --json").json()
    assert ([each["model"]["regressors"] for each in compared["models"]], compared["best"]) == ([[], ["x"]], 1)
    line = "backtest all.csv --realized-variance-column realized_variance --method ml --start 300"
    assert " har " in command(line).out


def test_the_high_regime_is_simulated_tabled_and_drawn(command):
    values = {"mu": 0, "phi": 0.5, "sigma": 0.1, "shift": 3, "stay_low": 0.98, "stay_high": 0.98}
    command(
        "simulate -n 300 --seed 1 --volatility switching -o s.csv", *(f"--parameter={n}={values[n]}" for n in values)
    )
    line = "fit s.csv --volatility switching --table volatility --plot s.svg"
    found = command(line, "--field", f"fixed={json.dumps(values)}").csv()["high_regime"].to_numpy()
    assert np.mean((found > 0.5) == pd.read_csv("s.csv")["high_regime"][1:]) > 0.9
    assert "high regime" in Path("s.svg").read_text()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit table.csv --volume", "--volume-column"),
        ("fit table.csv --regressor Oil", "--regressor is 'Oil'"),
        ("fit table.csv --ar 1 --in-mean", "--in-mean cannot be combined with --ar"),
        ("fit table.csv --future missing.csv", "No such file"),
        ("fit table.csv --future gap.csv", "Row 3 has no value of 'x'"),
        ("fit table.csv --future future.csv --table draws", "--future is for"),
        ("fit --series any --volume-column Shares", "--volume-column reads a file"),
        ("compare table.csv --model t+regimes", "no part of a model"),
        ("simulate --volume --name A", "only closes"),
        ("simulate --regressor close", "another name"),
        ("simulate --calendar weekend -n 30000", "needs dates"),
    ],
)
def test_an_error_is_one_line(command, files, line, words):
    Path("gap.csv").write_text("date,x\n2030-01-01,1\n2030-01-02,\n2030-01-03,2\n")
    [error] = command(line, status=1).err.splitlines()
    assert words in error
