"""Scores of the forecasts, and tests of their differences."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from volserve.estimation.evaluation.backtest.coverage import Coverage, coverage, quantile_losses
from volserve.estimation.evaluation.backtest.design import Forecasts
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.diebold_mariano import Difference, diebold_mariano


@dataclass(frozen=True)
class Scorecard:
    """The coverage at each level, the mean log density (higher is better), and the mean QLIKE (lower is better)."""

    levels: list[Coverage]
    log_score: float | None
    qlike: float


def scorecard(forecasts: Forecasts, realised: Floats, levels: Sequence[float]) -> Scorecard:
    """Score forecasts against the realised returns. With v the variance, QLIKE = log v + y^2 / v (Patton, 2011)."""
    return Scorecard(
        [coverage(x, realised, forecasts.var[:, k], forecasts.es[:, k], forecasts.pit) for k, x in enumerate(levels)],
        None if forecasts.log_density is None else float(forecasts.log_density.mean()),
        float(_qlike(forecasts, realised).mean()),
    )


def differences(model: Forecasts, baseline: Forecasts, realised: Floats, levels: Sequence[float]) -> list[Difference]:
    """Diebold-Mariano tests of the model against a baseline: on the log score, QLIKE, and each level's pinball loss."""
    found = []
    if model.log_density is not None and baseline.log_density is not None:
        found.append(diebold_mariano("log_score", None, baseline.log_density - model.log_density))
    found.append(diebold_mariano("qlike", None, _qlike(model, realised) - _qlike(baseline, realised)))
    for k, level in enumerate(levels):
        ours, theirs = (quantile_losses(level, realised, each.var[:, k]) for each in (model, baseline))
        found.append(diebold_mariano("quantile_loss", level, ours - theirs))
    return found


def _qlike(forecasts: Forecasts, realised: Floats) -> Floats:
    """In the form that stays finite at a zero return."""
    return 2 * np.log(forecasts.volatility) + (realised / forecasts.volatility) ** 2
