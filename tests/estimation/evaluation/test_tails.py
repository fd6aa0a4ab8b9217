import numpy as np
import pytest
from scipy import stats

from volserve.estimation.evaluation.backtest.tails import tail_probabilities


def figures(law, level, size):
    var = law.ppf(level)
    return np.tile([[var], [law.expect(lb=var, conditional=True)]], size)


@pytest.mark.parametrize(
    ("law", "other", "tolerance"),
    [
        (stats.genpareto(0.25), 0.975, 1e-6),
        (stats.expon(), 0.99, 1e-6),
        (stats.t(4), 0.975, 0.005),
        (stats.norm(), 0.975, 0.01),
    ],
)
def test_the_depth_within_the_tail_is_the_laws_own(law, other, tolerance):
    depths = np.array([0.999, 0.7, 0.3, 0.05, 1e-3, 1e-9])
    losses = np.append(law.isf(0.01 * depths), law.ppf(0.98))
    found = tail_probabilities(0.99, losses, figures(law, 0.99, 7), figures(law, other, 7))
    assert found[:-1] / 0.01 == pytest.approx(depths, abs=tolerance)
    assert found[-1] == 1
