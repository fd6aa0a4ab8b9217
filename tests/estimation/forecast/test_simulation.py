import numpy as np
import pytest
from scipy import stats

from tests.estimation.cases import BASIC, MODELS, label, typical
from tests.estimation.oracle import law_of
from volserve.estimation.forecast.simulation import simulate

LENGTH = 40_000
# Four standard errors of a correlation.
MARGIN = 4 / np.sqrt(LENGTH)


def shocks(model):
    """z_t, and the eta_t that leads from h_t to h_{t+1}."""
    values = typical(model)
    path = simulate(model, values, LENGTH, np.random.default_rng(1))
    h = path.log_variance - values["mu"]
    return (path.returns * np.exp(-path.log_variance / 2))[:-1], (h[1:] - values["phi"] * h[:-1]) / values["sigma"]


def correlation(one, other):
    return np.corrcoef(one, other)[0, 1]


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_both_shocks_follow_their_laws(model):
    z, eta = shocks(model)
    assert stats.kstest(z, law_of(model.errors, typical(model)).cdf).pvalue > 1e-3
    assert stats.kstest(eta, "norm").pvalue > 1e-3
    assert correlation(eta[1:], eta[:-1]) == pytest.approx(0, abs=MARGIN)


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_leverage_moves_tomorrows_volatility_and_not_todays(model):
    (z, eta), values = shocks(model), typical(model)
    scores, probabilities = law_of(model.errors, values).scores(z)
    # E(eta | z) is rho E(e | z), also for t, whose e is hidden.
    tomorrow = stats.linregress(probabilities @ scores, eta)
    assert tomorrow.slope == pytest.approx(values.get("rho", 0), abs=4 * tomorrow.stderr)
    assert correlation(z[1:], eta[:-1]) == pytest.approx(0, abs=MARGIN)


def test_the_first_log_variance_is_drawn_from_the_stationary_law():
    rng, values = np.random.default_rng(1), {"mu": 1.0, "phi": 0.8, "sigma": 0.3}
    first = [simulate(BASIC, values, 1, rng).log_variance[0] for _ in range(1000)]
    assert stats.kstest(first, stats.norm(1.0, 0.5).cdf).pvalue > 1e-3


def test_returns_have_the_models_variance_and_kurtosis():
    # The log-variance has variance 1 / 4.
    returns = simulate(BASIC, {"mu": 1.0, "phi": 0.8, "sigma": 0.3}, 1_000_000, np.random.default_rng(1)).returns
    assert returns.var() == pytest.approx(np.exp(1 + 1 / 8), rel=0.01)
    assert stats.kurtosis(returns, fisher=False) == pytest.approx(3 * np.exp(1 / 4), rel=0.02)
