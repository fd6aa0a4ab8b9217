"""The particle smoother's draws against the grid's smoother, which shares no code with it but the law's table."""

import numpy as np
import pytest

import volserve
from volserve.estimation.filters.particle.smoothing import PARAMETER_DRAWS

PROCESS, DRAWS = {"mu": -0.3, "phi": 0.95, "sigma": 0.25}, 1600
CASES = {
    "t with leverage": ({"errors": "t", "leverage": True}, {"df": 8, "rho": -0.7}),
    "two factors": (
        {"volatility": "two_factor", "leverage": True},
        {"phi_fast": 0.4, "sigma_fast": 0.5, "rho": -0.5, "rho_fast": -0.3},
    ),
    "regimes": ({"volatility": "switching"}, {"shift": 1.5, "stay_low": 0.97, "stay_high": 0.9}),
    "realized variance": ({"realized_variance": True}, {"rv_bias": -0.2, "rv_sd": 0.5}),
}


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::volserve.ServiceWarning")
@pytest.mark.parametrize("case", CASES)
def test_the_draws_have_the_smoothed_mean_and_spread(cache_home, case):
    model, truth = CASES[case][0], PROCESS | CASES[case][1]
    made = volserve.simulate(150, truth, seed=2, **model)
    columns = {"realized_variance": made.realized_variance} if "realized_variance" in model else {}
    fit = volserve.fit(made.returns + 0.3, fixed=truth, unit="percent", seed=1, **model | columns)
    drawn, exact = 2 * np.log(fit.volatility_draws(DRAWS)), fit.smoothed
    # The paths of one filter share its particles, so the errors come from the scatter between the filters.
    by_filter = drawn.reshape(-1, PARAMETER_DRAWS, drawn.shape[1])
    for found, expected in [
        (by_filter, exact.log_variance_mean),
        ((by_filter - exact.log_variance_mean) ** 2, exact.log_variance_sd**2),
    ]:
        means = found.mean(axis=0)
        scores = (means.mean(axis=0) - expected) / (means.std(axis=0, ddof=1) / np.sqrt(PARAMETER_DRAWS))
        assert np.abs(scores).max() < 5
        assert np.sqrt(np.mean(scores**2)) < 1.6
    # Whole paths, and not each day's law alone.
    assert np.diff(drawn).std() < 0.9 * np.diff(np.random.default_rng(0).permuted(drawn, axis=0)).std()
