"""The time-series analyses of Asai's first two chapters. Each imports statsmodels or arch only when it runs."""

from volserve.estimation.analyses import causality, cointegration, forecast_comparison, hjm, short_rate, unit_root
from volserve.estimation.analyses.base import Analysis

ANALYSES: dict[str, Analysis] = {
    "unit_root": unit_root.ANALYSIS,
    "cointegration": cointegration.ANALYSIS,
    "causality": causality.ANALYSIS,
    "short_rate": short_rate.ANALYSIS,
    "hjm": hjm.ANALYSIS,
    "forecast_comparison": forecast_comparison.ANALYSIS,
}
