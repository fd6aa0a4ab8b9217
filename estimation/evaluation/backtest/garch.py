"""The GARCH baselines, which arch estimates. With s the volatility raised to a power,

s_{t+1} = omega + (alpha + gamma [y_t < 0]) |y_t|^power + beta s_t
"""

import warnings
from dataclasses import dataclass

import numpy as np

from volserve.estimation.evaluation.backtest.design import BacktestDesign, Forecasts
from volserve.estimation.evaluation.backtest.laws import (
    least_volatility,
    recursion,
    sample_forecasts,
    student_forecasts,
)
from volserve.estimation.model.laws.skew_t import SkewT
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.execution import Executor

FIRST_RETURNS, PATHS = 75, 2**14


@dataclass(frozen=True)
class _Estimates:
    omega: float
    alpha: float
    gamma: float
    beta: float
    df: float
    asymmetry: float


@dataclass(frozen=True)
class Garch:
    """A (1, 1) model, refitted when the model is. A failed refit leaves the last."""

    is_asymmetric: bool = False
    power: int = 2
    is_skewed: bool = False

    def __call__(self, returns: Floats, design: BacktestDesign, executor: Executor) -> Forecasts | None:
        """None if the first fit fails."""
        parts, fitted = [], None
        for origins in design.periods(returns.size):
            first = design.first_return(origins.start)
            training, seen = returns[first : origins.start], returns[first : origins[-1]]
            if (fitted := self._fit(training) or fitted) is None:
                return None
            start = np.mean(np.abs(training[:FIRST_RETURNS]) ** self.power)
            powers = recursion(self._news(fitted, seen), fitted.beta, start)[np.array(origins) - first]
            volatility = np.maximum(np.maximum(powers, 0) ** (1 / self.power), least_volatility(returns, design))
            realised = design.realised(returns, origins)
            if design.horizon == 1:
                parts.append(student_forecasts(volatility, fitted.df, realised, design, fitted.asymmetry))
            else:
                parts += self._simulated(fitted, volatility, realised, design, executor)
            executor.advance(0)
        return Forecasts.join(parts)

    def _news(self, fitted: _Estimates, returns: Floats) -> Floats:
        return fitted.omega + (fitted.alpha + fitted.gamma * (returns < 0)) * np.abs(returns) ** self.power

    def _simulated(
        self, fitted: _Estimates, volatility: Floats, realised: Floats, design: BacktestDesign, executor: Executor
    ) -> list[Forecasts]:
        """The sums over the horizon, from each origin's volatility and the same shocks."""
        shape, parts = {"df": fitted.df, "asymmetry": fitted.asymmetry}, []
        shocks = SkewT().draw(np.random.default_rng(0), design.horizon * PATHS, shape)[0].reshape(-1, PATHS)
        for start, outcome in zip(volatility.tolist(), realised.tolist(), strict=True):
            sd, total = np.full(PATHS, start), np.zeros(PATHS)
            for z in shocks:
                total += sd * z
                sd = np.maximum(self._news(fitted, sd * z) + fitted.beta * sd**self.power, 0) ** (1 / self.power)
            parts.append(sample_forecasts(total, outcome, design))
            executor.advance(0)
        return parts

    def _fit(self, training: Floats) -> _Estimates | None:
        # arch brings pandas and statsmodels, which take a second to import; only backtests should pay for that.
        from arch import arch_model

        if not (scale := training.std()) > 0:
            return None
        order, law = int(self.is_asymmetric), "skewt" if self.is_skewed else "t"
        model = arch_model(training / scale, mean="zero", o=order, power=float(self.power), dist=law, rescale=False)  # type: ignore[arg-type]
        gamma, shape = [0.02] * order, [5.0, 0.0] if self.is_skewed else [5.0]
        # arch's own start can fail on a crash. Then try a typical model, and one whose variance a crash inflated.
        for start in (None, *(np.array([omega, 0.1, *gamma, 0.85, *shape]) for omega in (0.04, 0.002))):
            with warnings.catch_warnings(action="ignore"):
                result = model.fit(disp="off", show_warning=False, starting_values=start, options={"maxiter": 300})
            found = dict(result.params)
            if not result.convergence_flag and np.isfinite(list(found.values())).all():
                news = found["omega"] * scale**self.power, found["alpha[1]"], found.get("gamma[1]", 0.0)
                df = found["eta" if self.is_skewed else "nu"]
                return _Estimates(*news, found["beta[1]"], df, float(np.clip(found.get("lambda", 0.0), -0.99, 0.99)))
        return None
