import numpy as np
import pytest
from scipy import integrate, stats

from tests.estimation.cases import TYPICAL, points
from volserve.estimation.model.laws.flexible import (
    TABLE_MEANS,
    TABLE_SPREADS,
    Flexible,
    components,
    shape_of,
    tail_warnings,
)

U = np.linspace(-60, 80, 56_001)
Z = np.exp(U / 2)
# The density of log z^2.
MASS = np.exp(Flexible().log_density(Z, points(TYPICAL))) * Z


def test_the_density_has_the_stated_moments():
    law, shape = Flexible(), points(TYPICAL)
    found = [integrate.trapezoid(MASS * each, U) for each in (1, Z**2, Z**4, U)]
    assert found == pytest.approx([1, 1, law.kurtosis(shape)[0], law.mean_log_square(shape)[0]])


def test_draws_follow_the_density():
    z, _ = Flexible().draw(np.random.default_rng(1), 50_000, TYPICAL)
    cdf = integrate.cumulative_trapezoid(MASS, U, initial=0)
    assert stats.kstest(np.log(z**2), lambda u: np.interp(u, U, cdf)).pvalue > 1e-3
    assert stats.binomtest(int((z > 0).sum()), z.size).pvalue > 1e-3


def test_the_papers_table_is_one_of_its_shapes():
    shape, excess = shape_of(TABLE_MEANS, TABLE_SPREADS)
    means, spreads = components(shape)
    assert (means + excess, spreads) == (pytest.approx(TABLE_MEANS), pytest.approx(TABLE_SPREADS))
    assert tail_warnings(shape) == ()


def test_a_variance_that_rests_on_unseen_shocks_is_warned_of():
    assert [each.code for each in tail_warnings(points(TYPICAL | {"spread_3": 4.0}))] == ["tail_extrapolated"]
