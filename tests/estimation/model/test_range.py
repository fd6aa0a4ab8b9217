"""The range, and realized variance that depends on its return."""

from dataclasses import replace

import numpy as np
import pytest

from tests.estimation.cases import grid_of
from tests.estimation.model.richer_cases import as_point, regressors, values_of
from tests.estimation.model.richer_oracle import exact
from tests.support.bars import daily_bars
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_prices
from volserve.estimation.evaluation.cross_checks import check_by_particles
from volserve.estimation.filters.assumed_density import approximate_log_likelihood
from volserve.estimation.filters.grid.likelihood import EXACT, FAST
from volserve.estimation.filters.grid.paths import volatility_paths
from volserve.estimation.fitting.identification import doubts_of_measurements
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor

RANGE = Model("skew_t", leverage=True, mean="zero", range=True, range_trend="none")
RV = {"realized_variance": True, "realized_variance_error": "dependent"}
MODELS = {
    "range": RANGE,
    "t": replace(RANGE, errors="t", leverage=False, mean="sample"),
    "both": replace(RANGE, volatility_regressors=("w",), **RV),
    "in_mean": replace(RANGE, errors="normal", mean="estimated", in_mean=True),
    "two_factor": replace(RANGE, volatility="two_factor"),
    "switching": replace(RANGE, volatility="switching"),
}
BARS = daily_bars()


def simulated(model, size, seed=1, gaps=True):
    """The sample, and its dependent measurements' logs, worked out plainly."""
    rng = np.random.default_rng(seed)
    columns = regressors(size + 1, rng)
    made = simulate(model, values_of(model), size + 1, rng, columns)
    for values in made.inputs.values() if gaps else ():
        values[rng.uniform(size=size + 1) < 0.1] = np.nan
    prices = 100 * np.exp(np.cumsum(made.returns) / 100)
    logs = {}
    if "high" in made.inputs:
        logs["range"] = np.log((100 * np.log(made.inputs["high"] / made.inputs["low"])) ** 2 / (4 * np.log(2)))[1:]
    if "realized_variance" in made.inputs:
        logs["rv"] = np.log(made.inputs["realized_variance"])[1:]
    return from_prices(prices, columns=replace(columns, inputs=made.inputs)), logs


def sample_of(bars):
    inputs = {name: bars[name].to_numpy() for name in ("open", "high", "low")}
    days = np.array(bars.index, "datetime64[D]").astype(np.int64)
    return from_prices(bars.close.to_numpy(), columns=Columns(inputs=inputs, days=days))


def readings(bars, fitted=None, **settings):
    """With an entry for each row of the bars."""
    [measurement] = Model(range=True, **settings).measurements
    return np.append(np.nan, measurement.read(sample_of(bars).measured_columns.inputs, fitted))


def changed(rows, **columns):
    bars = BARS.copy()
    for name, values in columns.items():
        bars.iloc[rows, bars.columns.get_loc(name)] = np.broadcast_to(values, len(bars))[rows]
    return bars


@pytest.mark.parametrize("name", MODELS)
def test_the_likelihood_matches_dense_quadrature(name):
    model = MODELS[name]
    (sample, logs), values = simulated(model, 50 if name == "two_factor" else 60), values_of(model)
    expected = exact(sample, model, values, dependent=logs).log_likelihood
    for accuracy, tolerance in ((EXACT, 0.002), (FAST, 0.01)):
        found = grid_of(sample, model).log_likelihood(as_point(values), accuracy, Executor())[0]
        assert found == pytest.approx(expected, abs=tolerance)


def test_the_paths_match_the_dense_smoother():
    (sample, logs), values = simulated(RANGE, 60), values_of(RANGE)
    dense = exact(sample, RANGE, values, dependent=logs, smooth=True)
    found = volatility_paths(grid_of(sample, RANGE), as_point(values), Executor())
    for path, laws in zip(found, (dense.filtered, dense.smoothed), strict=True):
        assert path.log_variance_mean == pytest.approx(laws @ dense.log_variance, abs=0.001)


def test_a_particle_filter_agrees_within_four_standard_errors():
    model = MODELS["both"]
    (sample, logs), values = simulated(model, 100), values_of(model)
    found = check_by_particles(sample, model, as_point(values), 2000, 1)
    expected = exact(sample, model, values, dependent=logs).log_likelihood
    assert found.log_likelihood == pytest.approx(expected, abs=4 * found.se)


@pytest.mark.parametrize("model", [MODELS["both"], MODELS["two_factor"], Model("t", True, volatility="two_factor")])
def test_the_assumed_density_filter_follows_the_exact_likelihood_from_draw_to_draw(model):
    sample, rng = simulated(model, 1000)[0], np.random.default_rng(2)
    points = {name: value * (1 + 0.01 * rng.standard_normal(20)) for name, value in values_of(model).items()}
    grid = grid_of(sample, model)
    gaps = approximate_log_likelihood(grid, points, Executor()) - grid.log_likelihood(points, FAST, Executor())
    assert abs(gaps.mean()) < 3
    assert gaps.std() < 0.15


@pytest.mark.long
def test_the_guided_sampler_agrees_with_filtering_every_proposal_and_finds_the_truth():
    sample, _ = simulated(RANGE, 800, gaps=False)
    guided, direct = (
        run_fit(sample, make_plan(sample, RANGE, sampler=sampler, seed=1))
        for sampler in ("marginal", "marginal_direct")
    )
    assert (guided.converged, direct.converged) == (True, True)
    for name, truth in values_of(RANGE).items():
        ours, theirs = guided.parameters[name], direct.parameters[name]
        assert ours.estimate == pytest.approx(theirs.estimate, abs=4 * np.hypot(ours.mcse, theirs.mcse))
        assert ours.estimate == pytest.approx(truth, abs=4 * ours.sd)
    evidence = guided.log_marginal_likelihood, direct.log_marginal_likelihood
    assert evidence[0].value == pytest.approx(evidence[1].value, abs=4 * np.hypot(*(each.se for each in evidence)))


def test_garman_and_klass_take_off_the_move_within_the_day_and_add_some_of_the_gap():
    logs = 100 * np.log(BARS)
    variances = (logs.high - logs.low) ** 2 / 2 - (2 * np.log(2) - 1) * (logs.close - logs.open) ** 2
    variances += 0.3 * (logs.open - logs.close.shift()) ** 2
    found = readings(BARS, range_estimator="garman_klass", range_trend="none")
    assert found[1:] == pytest.approx(np.log(variances.to_numpy()[1:]))


def test_the_trend_takes_up_a_lasting_change_in_the_width_of_the_bars():
    bars = daily_bars(1500)
    wider = bars.assign(high=bars.high * (bars.high / bars.low) ** (0.4 * (np.arange(1500) >= 500)))
    gaps = readings(wider) - readings(bars)
    assert gaps[1:500] == pytest.approx(0, abs=1e-9)
    assert gaps[500] == pytest.approx(2 * np.log(1.4))
    assert abs(np.nanmean(gaps[1200:])) < 0.05


@pytest.mark.parametrize("estimator", ["parkinson", "garman_klass"])
def test_no_reading_depends_on_a_later_bar(estimator):
    later = changed(slice(60, None), high=BARS.high * 1.02, low=np.where(np.arange(400) % 3, BARS.low, 0))
    one, other = (readings(each, 50, range_estimator=estimator)[:60] for each in (BARS, later))
    assert np.array_equal(one, other, equal_nan=True)


FAULTS = {
    "flat": {"high": BARS.close, "low": BARS.close},
    "swapped": {"high": BARS.low, "low": BARS.high},
    "beside the close": {"high": BARS.high * 1.2, "low": BARS.low * 1.2},
    "zero": {"low": 0.0},
    "null": {"high": np.nan},
    "placeholder": {"high": 99_999.0},
    "bad print": {"low": BARS.low / 2},
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_bar_is_missing_and_harms_no_other(fault):
    found = readings(changed([200], **FAULTS[fault]))
    assert np.flatnonzero(np.isnan(found)).tolist() == [0, 200]
    assert found[201:] == pytest.approx(readings(BARS)[201:], abs=0.1)


STRETCHES = {
    "flat": FAULTS["flat"],
    "unadjusted": FAULTS["beside the close"],
    "from the open and the close": {
        "high": BARS[["open", "close"]].max(axis=1),
        "low": BARS[["open", "close"]].min(axis=1),
    },
    "a fixed band": {"high": BARS.close * 1.01, "low": BARS.close / 1.01},
    "the last minutes alone": {name: BARS.close * (BARS[name] / BARS.close) ** 0.1 for name in ("high", "low")},
}


@pytest.mark.parametrize("stretch", STRETCHES)
def test_a_stretch_that_cannot_be_believed_is_left_out_and_told(stretch):
    def codes(bars):
        return [each.code for each in doubts_of_measurements(Model(range=True), sample_of(bars))]

    earlier, latest = (changed(rows, **STRETCHES[stretch]) for rows in (slice(200, 250), slice(350, None)))
    assert np.isnan(readings(earlier)[220:250]).all()
    assert (codes(BARS), codes(earlier), codes(latest)) == ([], ["ranges_left_out"], ["ranges_untrusted"])
