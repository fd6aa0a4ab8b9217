import math

import pytest

from studies.analyses import LEVEL, TRIALS, rates_of

# The trials whose hypothesis is false, with the tests that must notice and how often at least.
POWERS = {
    "unit root: AR(1) of 0.85": (("verdict", "adf", "joint", "pp"), 0.9),
    "cointegration: an error of 0.8": (("rank", "max_eigenvalue", "engle_granger"), 0.9),
    "causality: an effect of 0.25": (("p_value", "lr_p_value", "robust_p_value"), 0.85),
    "short rate: Vasicek, where CIR is true": (("ratio", "as chi-square"), 0.85),
    "HJM: prices of 1.5, -0.9 and 0.6": (("wald",), 0.7),
    "forecasts: AR(1) of 0.7": (("horizon 1", "horizon 5"), 0.7),
}
# Known to reject too often, which is why another p-value decides.
OVERSIZED = {"causality: none, with shared volatility": ("p_value", "lr_p_value")}
OVERSIZED |= {name: ("as chi-square",) for name in TRIALS if name.endswith(", true") and "CIR" not in name}


@pytest.mark.long
@pytest.mark.parametrize("name", TRIALS)
def test_size_power_and_coverage(name):
    (strong, power), replicates = POWERS.get(name, ((), 0)), 50
    for test, rate in rates_of(name, replicates).items():
        if test in strong:
            assert rate >= power - 3 * math.sqrt(power * (1 - power) / replicates), test
        elif test not in OVERSIZED.get(name, ()):
            assert rate <= LEVEL + 3.5 * math.sqrt(LEVEL * (1 - LEVEL) / replicates), test
