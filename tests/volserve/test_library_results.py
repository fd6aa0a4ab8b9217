"""The library beside the service: the same program, with one line changed, gives the same numbers."""

import io
import warnings
from functools import partial

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest

import volserve
from tests.support.deployments import Embedded
from tests.support.fits import TRUTH

pytestmark = [pytest.mark.usefixtures("cache_home"), pytest.mark.filterwarnings("ignore::volserve.ServiceWarning")]

DAYS = pd.bdate_range("2020-01-06", periods=420, name="date")
QUICK = {"draws": 2000, "seed": 3}
OPTIONS = [{"type": "put", "strike": 95, "horizon": 5}]
RANGE = {"range_bias": -0.4, "range_sd": 0.5, "range_slope": 1.0, "range_on_sign": 0.0, "range_on_size": 0.5}
# These say where and when, not what.
INCIDENTAL = ("fit_id", "id", "update", "cpu_seconds", "from_fit")


def closes(seed):
    returns = volserve.simulate(len(DAYS), TRUTH, seed=seed).returns
    return pd.Series(100 * np.exp(np.cumsum(returns) / 100), DAYS, name="close")


@pytest.fixture(scope="module")
def bars():
    made = volserve.simulate(len(DAYS), TRUTH | RANGE, range=True, seed=1)
    return pd.DataFrame({**made.inputs, "close": 100 * np.exp(np.cumsum(made.returns) / 100)}, DAYS)


@pytest.fixture(scope="module")
def remote(started):
    with volserve.Client(started(Embedded).url, "") as client:
        yield client


@pytest.fixture(scope="module")
def fit():
    return volserve.fit(prices=closes(1)[:400], errors="t", leverage=True, **QUICK)


def plain(answer):
    if hasattr(answer, "to_dict"):
        return plain(answer.to_dict())
    if isinstance(answer, dict):
        return {name: plain(value) for name, value in answer.items() if name not in INCIDENTAL}
    return list(map(plain, answer)) if isinstance(answer, list | np.ndarray) else answer


def figures(fit):
    return plain([fit.forecast(5), fit.risk([0.95, 0.99], [1, 5], position=-1e6), fit.volatility("filtered")])


def test_a_fit_answers_as_the_services_does(fit, remote):
    job = remote.fit(prices=closes(1)[:400], errors="t", leverage=True, **QUICK)

    def answers(each):
        options = [each.option_inputs([5, 21]), each.option_prices(100, OPTIONS, rate=0.03)]
        tables = [each.estimates(), each.returns(), each.draws(), each.diagnostics(), each.result, each.request]
        return [figures(each), plain(options + tables), str(each.summary(position=1e6)), repr(each)]

    assert answers(fit) == answers(job)
    assert fit.volatility().to_pandas().index.equals(DAYS[1:400])
    assert len(repr(fit)) < 1200
    assert "<table>" in fit._repr_html_()


def test_bars_bring_their_range_from_pandas_polars_or_a_file(bars, remote, tmp_path):
    bars.to_csv(tmp_path / "bars.csv")
    job = remote.fit(bars, model="auto", **QUICK)
    for data in (bars[::-1], pl.read_csv(tmp_path / "bars.csv", try_parse_dates=True), tmp_path / "bars.csv"):
        found = volserve.fit(data, model="auto", **QUICK)
        assert (found.model["range"], found.model_reason) == (True, job.model_reason)
        assert found.risk().rows[0].var == job.risk().rows[0].var


@pytest.mark.long
def test_the_other_options_of_the_client_mean_the_same(remote):
    weekly = closes(2).set_axis(pd.date_range("2010-01-01", periods=len(DAYS), freq="W-FRI"))
    weekly.iloc[200:] /= 2
    split = [{"date": weekly.index[200], "kind": "split", "ratio": 2}]
    options = {"prices": weekly, "adjustments": split, "prefilter": True, "model": "ged+leverage", **QUICK}
    local = volserve.fit(**options)
    options["adjustments"] = [split[0] | {"date": weekly.index[200].date()}]
    assert figures(local) == figures(remote.fit(**options))
    assert local.result.periods_per_year == 52


@pytest.mark.long
def test_comparisons_backtests_and_joint_fits_are_the_services(remote):
    table = pd.DataFrame({name: closes(k) * closes(9) for k, name in enumerate(["a", "$b$", "c"])})

    def program(engine, **own):
        compared = engine.compare(prices=table["a"], models=["normal", "t"], **QUICK, **own)
        tested = engine.backtest(prices=table["a"], start=380, method="ml", seed=1, **own)
        joint = engine.fit_joint(prices=table, seed=1, **own)
        for each in (compared, tested, joint, compared.best_fit()):
            each.plot().savefig(picture := io.BytesIO(), format="svg")
            assert len(picture.getvalue()) > 5000
        found = [compared.result, compared.models(), compared.risk(horizon=5), compared.best_fit().forecast()]
        found += [tested.result, tested.rows(), tested.breaches(), joint.result, joint.covariance(2), joint.factor()]
        return plain([*found, joint.risk({"a": 1e6, "c": -5e5}, horizon=[1, 2])])

    assert program(volserve, threads=2) == program(remote)


@pytest.mark.long
def test_a_polars_table_gives_a_joint_fit_its_dates():
    table = pl.DataFrame({"day": DAYS.date.tolist(), "a": closes(1).to_numpy(), "b": closes(2).to_numpy()})
    assert volserve.fit_joint(prices=table, seed=1).result.last_date == str(DAYS[-1].date())


def test_an_update_gives_the_figures_of_a_stored_series_after_an_append(fit, remote):
    series = remote.series.create(prices=closes(1)[:400], unit="percent")
    remote.fit(series, errors="t", leverage=True, **QUICK)
    series.append(prices=closes(1)[400:])
    later = fit.update(prices=closes(1)[395:410]).update(prices=closes(1)[410:])
    assert plain(later.risk(horizon=[1, 5]).rows) == plain(series.risk(horizon=[1, 5]).rows)
    assert later.volatility().mean == series.volatility().mean
    assert (fit.observations, later.observations, later.parameters) == (399, 419, fit.parameters)
    from_returns = fit.update(100 * np.log(closes(1)).diff()[390:])
    assert from_returns.risk().rows[0].var == pytest.approx(later.risk().rows[0].var, rel=1e-5)


def test_an_update_by_bars_reads_their_range_and_one_without_says_so(bars):
    found = volserve.fit(bars[:400], range=True, **QUICK)
    codes = [
        {each.code for each in found.update(**new).warnings}
        for new in ({"data": bars[398:]}, {"prices": bars.close[400:]})
    ]
    assert ["measurement_missing" in each for each in codes] == [False, True]


@pytest.mark.parametrize(
    ("new", "words"),
    [
        ({"data": closes(1)[400:]}, "look like prices"),
        ({"data": [0.5]}, "need them too"),
        ({"prices": closes(1)[398:] * 1.01}, "not the one that the fit saw"),
        ({"prices": closes(1)[400:], "volume": np.ones(20)}, "without `volume`"),
    ],
)
def test_an_update_that_would_mislead_is_refused(fit, new, words):
    with pytest.raises(volserve.InputError, match=words):
        fit.update(**new)


@pytest.mark.long
def test_a_saved_fit_and_one_from_another_process_answer_alike(fit, tmp_path):
    for each in (fit, fit.update(prices=closes(1)[400:])):
        each.save(tmp_path / "fit")
        opened = volserve.load(tmp_path / "fit")
        assert (figures(opened), plain(opened.result)) == (figures(each), plain(each.result))
        assert opened.parameters == each.parameters
    [copy] = joblib.Parallel(n_jobs=2)([joblib.delayed(partial(fit.update, prices=closes(1)[400:]))()])
    assert figures(copy) == figures(opened)
    for content in (b"", b"date,close", (tmp_path / "fit").read_bytes()[:500]):
        (tmp_path / "other").write_bytes(content)
        with pytest.raises(volserve.InputError, match="damaged"):
            volserve.load(tmp_path / "other")


def test_a_doubt_is_a_warning_that_points_at_the_callers_line():
    prices = closes(1)
    prices.iloc[300:] /= 10
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = volserve.fit(prices=prices, fixed=TRUTH)
    assert "possible_split" in {each.message.code for each in caught} <= {each.code for each in found.warnings}
    assert {each.filename for each in caught} == {__file__}


@pytest.mark.parametrize("error", [volserve.InputError, volserve.ServiceError])
def test_a_bad_question_is_refused_in_the_services_words(fit, error):
    with pytest.raises(error, match=r"Send 0\.99"):
        fit.risk(99)
    with pytest.raises(error, match="needs a service"):
        volserve.backtest(series_id="a", start=100)


def test_predictive_paths_have_the_law_of_the_forecast_and_the_risk(fit):
    count, paths = 40_000, fit.predictive_paths(5, 40_000)
    for row in fit.risk(0.95, [1, 5]).rows:
        beyond = np.mean(-paths.returns[:, : row.horizon].sum(axis=1) > row.var)
        assert beyond == pytest.approx(0.05, abs=4.5 * np.sqrt(0.05 * 0.95 / count))
    below = np.mean(paths.volatility < fit.forecast(5).median, axis=0)
    assert below == pytest.approx(0.5, abs=4.5 * 0.5 / np.sqrt(count))


def test_the_chains_and_the_paths_draws_come_as_arrays(fit):
    assert np.array_equal(fit.to_arviz().posterior["phi"], fit.draws["phi"])
    assert fit.volatility_draws(5).shape == (5, fit.observations)
