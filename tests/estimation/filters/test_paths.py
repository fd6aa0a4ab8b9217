import numpy as np
import pytest
from scipy import integrate, interpolate

from tests.estimation.cases import BASIC, MODELS, grid_of, label, points, simulated, typical
from tests.estimation.oracle import exact
from volserve.estimation.data.reading import from_returns
from volserve.estimation.filters.grid.paths import volatility_paths
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor

NODES = np.arange(-6, 9, 0.12)


def volatility_quantiles(probabilities, levels):
    fine = np.linspace(NODES[0], NODES[-1], 20 * NODES.size)
    below = integrate.cumulative_trapezoid(interpolate.CubicSpline(NODES, probabilities, axis=1)(fine), initial=0)
    return np.exp(np.array([np.interp(levels, day / day[-1], fine) for day in below]).T / 2)


def assert_paths_match_the_oracle(returns, model, draws, error):
    sample = from_returns(returns)
    dense = [exact(sample, model, draw, NODES) for draw in draws]
    paths = volatility_paths(grid_of(sample, model), points(*draws), Executor())
    for path, kind in zip(paths, ("filtered", "smoothed"), strict=True):
        probabilities = np.mean([getattr(each, kind) for each in dense], axis=0)
        mean = probabilities @ NODES
        assert path.mean == pytest.approx(probabilities @ np.exp(NODES / 2), rel=error)
        assert path.log_variance_mean == pytest.approx(mean, abs=error)
        assert path.log_variance_sd == pytest.approx(np.sqrt(probabilities @ NODES**2 - mean**2), rel=error)
        # Quantiles are interpolated between a few knots.
        expected = volatility_quantiles(probabilities, [0.025, 0.5, 0.975])
        assert np.array([path.lower, path.median, path.upper]) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_the_paths_match_the_dense_smoother(model):
    assert_paths_match_the_oracle(simulated(model, 50), model, [typical(model)], error=1e-4)


@pytest.mark.parametrize("model", [BASIC, Model("ged", leverage=True)], ids=label)
def test_the_paths_follow_a_crash_among_zeros(model):
    returns = np.insert(np.round(simulated(model, 50) * 2) / 2, 30, -20)
    assert_paths_match_the_oracle(returns, model, [typical(model)], error=1e-4)


@pytest.mark.parametrize("model", [BASIC, Model("t"), Model(leverage=True)], ids=label)
def test_several_draws_give_the_paths_of_their_mixture(model):
    rows = [(-0.9, 0.95, 0.2, 4), (-0.5, 0.9, 0.35, 6), (0.1, 0.8, 0.5, 30), (-0.3, 0.9, 0.25, 9), (-0.7, 0.7, 0.4, 5)]
    draws = [typical(model, mu=mu, phi=phi, sigma=sigma, df=df) for mu, phi, sigma, df in rows]
    assert_paths_match_the_oracle(simulated(model, 50), model, draws, error=1e-3)


def test_the_filtered_path_knows_nothing_of_later_returns():
    model, returns = Model(leverage=True, mean="zero"), np.insert(simulated(), 60, 1.0)
    calm, wild = (
        volatility_paths(grid_of(from_returns(series), model), points(typical(model)), Executor())[0]
        for series in (returns, np.append(returns[:60], 3 * returns[60:]))
    )
    assert wild.mean[:60] == pytest.approx(calm.mean[:60], rel=1e-5)
    assert wild.mean[60] > 1.01 * calm.mean[60]
