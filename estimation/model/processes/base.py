"""What the engine needs to know of a volatility process. The base class is the simplest one, an AR(1):

h_{t+1} = mu + phi (h_t - mu) + sigma eta_t,    corr(e_t, eta_t) = rho
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar

import numpy as np
from scipy import signal

from volserve.estimation.model.parameters import Parameter
from volserve.estimation.numerics.arrays import Floats, Integers, Points

# The variance of log z^2 is pi^2 / 2 for normal shocks. This leaves room for heavy tails.
LOG_SQUARE_VARIANCE = 6.0


class HiddenState(Enum):
    """What a process carries beside h. The filters and the simulation ahead have a kernel for each of these."""

    NONE = "none"
    # An AR(1) with `phi_fast`, `sigma_fast` and `rho_fast`.
    FAST_FACTOR = "fast_factor"
    # A Markov chain with `shift`, `stay_low` and `stay_high`.
    REGIME = "regime"


@dataclass(frozen=True)
class SecondDiffusion:
    """A hidden state in continuous time, for each draw."""

    # Its own yearly figures, by the names under which they are reported.
    figures: dict[str, Floats]
    persistence: Floats
    # What it adds to the variance of the log-variance.
    variance: Floats
    # Of its shocks with the price's.
    correlation: Floats


class Process:
    """The one-factor process, and the base of the others. Its `points` hold each parameter's value in each draw."""

    name: ClassVar[str] = "one_factor"
    description: ClassVar[str] = "The log-variance is an AR(1)."
    # What a model's name says of it, and what a warning calls the part that it adds.
    label: ClassVar[str] = ""
    addition: ClassVar[str] = ""
    hidden_state: ClassVar[HiddenState] = HiddenState.NONE
    # Beyond mu, phi, sigma and rho.
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    leverage_parameters: ClassVar[tuple[Parameter, ...]] = ()
    # Those of its own parameters that its conditions involve.
    constrained: ClassVar[tuple[Parameter, ...]] = ()
    # Those among them whose posterior can press on the condition, so that a sampler should move within its `room`.
    confined: ClassVar[tuple[Parameter, ...]] = ()
    # The derived figures that lie between 0 and 1.
    derived_shares: ClassVar[tuple[str, ...]] = ()

    def conditions(self, points: Points, leverage: bool) -> dict[str, np.ndarray]:
        """The joint constraints on the parameters, each in words and with the draws that meet it."""
        return {}

    def room(self, points: Points) -> dict[str, Floats]:
        """For each of its `confined` parameters, the largest absolute value that the others leave to it."""
        return {}

    def mean_offset(self, points: Points) -> Floats | float:
        """The long-run mean of the log-variance, less mu."""
        return 0.0

    def persistence(self, points: Points) -> Floats:
        """The slowest rate at which the process forgets its start."""
        return np.abs(points["phi"])

    def filtered_persistence(self, points: Points) -> Floats:
        """The slowest rate at which a filter forgets its start. That of the Kalman filter of log y^2 bounds it."""
        return kalman_persistence(points["phi"], points["sigma"], LOG_SQUARE_VARIANCE)

    def step_sd(self, points: Points, rho: Floats) -> Floats:
        """The standard deviation of the next log-variance, given all of today: sigma sqrt(1 - rho^2)."""
        return points["sigma"] * np.sqrt(1 - rho * rho)

    def log_moment(self, points: Points, power: float) -> Floats:
        """log E exp(power (log-variance - mu)) in the long run, which is power^2 sigma^2 / (2 (1 - phi^2))."""
        return power**2 * stationary_variance(points["phi"], points["sigma"]) / 2

    def log_mean_square_ratio(self, points: Points) -> Floats:
        """The log of the variance's mean square over its squared mean."""
        return self.log_moment(points, 2) - 2 * self.log_moment(points, 1)

    def variance_products(self, points: Points, lags: Integers) -> Floats:
        """E v_t v_{t+k}, for the variance v over its mean: exp of h's autocovariance. Points broadcast against lags."""
        return np.exp(stationary_variance(points["phi"], points["sigma"]) * points["phi"] ** lags)

    def leverage_responses(self, points: Points, lags: Integers) -> Floats:
        """What a unit of today's e adds to the log-variance k periods later: sigma rho phi^(k - 1)."""
        return points["sigma"] * points["rho"] * points["phi"] ** (lags - 1)

    def summed_leverage(self, points: Points, periods: int) -> Floats:
        """What a mean of 1 in e adds to the log-variance's mean over so many periods: about sigma rho / (1 - phi)."""
        return points["sigma"] * points["rho"] / (1 - points["phi"] + 2 / periods)

    def derived(self, points: Points) -> dict[str, Floats]:
        """beta is the typical volatility, and cv2 the variance's squared coefficient of variation."""
        return {
            "beta": np.exp(points["mu"] / 2),
            "cv2": np.expm1(self.log_mean_square_ratio(points)),
            "half_life": half_life(points["phi"]),
        }

    def second_autoregression(self, points: Points) -> tuple[Floats, Floats] | None:
        """The phi and sigma of the AR(1) that has the hidden state's autocovariances, if there is such a state."""
        return None

    def second_diffusion(self, points: Points, periods_per_year: float, loading: float) -> SecondDiffusion | None:
        """The hidden state in continuous time, if there is one. `loading` is corr(z, e)."""
        return None

    def simulate(
        self, values: Mapping[str, float], scores: Floats | None, rng: np.random.Generator, length: int
    ) -> tuple[Floats, Floats | None]:
        """The log-variance from its stationary law on, and any regimes. `scores` are e, given only under leverage."""
        return slow_factor(values, scores, rng.standard_normal(length)), None


def stationary_variance(phi: Floats, sigma: Floats) -> Floats:
    """The stationary variance of an AR(1), sigma^2 / (1 - phi^2)."""
    return sigma**2 / (1 - phi**2)


def kalman_persistence(phi: Floats, sigma: Floats, noise: Floats | float) -> Floats:
    """|phi| (1 - K) in the steady state of the Kalman filter of an AR(1), which is seen through this variance.

    It is the smaller root of |phi| x^2 - (1 + phi^2 + sigma^2 / noise) x + |phi| (Harvey, 1989, section 3.3).
    """
    middle = 1 + phi**2 + sigma**2 / noise
    return 2 * np.abs(phi) / (middle + np.sqrt(np.maximum(middle**2 - 4 * phi**2, 0)))


def half_life(phi: Floats) -> Floats:
    """The periods in which a shock to an AR(1) fades by half: log(1/2) / log|phi|."""
    return math.log(0.5) / np.log(np.abs(phi))


def mean_reversion(phi: Floats, periods_per_year: float) -> Floats:
    """The yearly speed of the Ornstein-Uhlenbeck process with this persistence; NaN where there is none."""
    return -np.log(np.where(phi > 0, phi, np.nan)) * periods_per_year


def slow_factor(values: Mapping[str, float], scores: Floats | None, normals: Floats) -> Floats:
    """h, whose shock is eta_t = rho e_t + sqrt(1 - rho^2) u_t, with these normals as u."""
    shocks = normals.copy()
    if scores is not None:
        shocks[1:] = values["rho"] * scores[:-1] + math.sqrt(1 - values["rho"] ** 2) * normals[1:]
    return values["mu"] + autoregression(values["phi"], values["sigma"], shocks)


def autoregression(phi: float, sigma: float, shocks: Floats) -> Floats:
    """A zero-mean AR(1), whose first shock is scaled up to give the stationary law."""
    shocks[0] /= math.sqrt(1 - phi**2)
    return signal.lfilter([sigma], [1, -phi], shocks)
