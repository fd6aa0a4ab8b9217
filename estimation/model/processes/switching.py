"""The survey's switching model, its equation (56). The log-variance is h + shift S, for a Markov chain S on 0 and 1."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from volserve.estimation.model.parameters import LOG, Link, Parameter
from volserve.estimation.model.priors import Beta, Gamma
from volserve.estimation.model.processes.base import HiddenState, Process, SecondDiffusion, mean_reversion
from volserve.estimation.numerics.arrays import Floats, Integers, Points

SHIFT = Parameter(
    name="shift",
    description="What the high regime adds to the log-variance.",
    lower=0,
    upper=20,
    domain=(0, np.inf),
    starts=(1.0,),
    search_link=LOG,
    prior_families=("gamma", "inverse_gamma", "exponential"),
    default_prior=Gamma(4, 4),
    search_range=(0.01, 20),
    has_ridges=True,
)
STAY_LOW = Parameter(
    name="stay_low",
    description="The probability that the low regime lasts another period. Its beta prior describes it directly.",
    lower=1e-6,
    upper=1 - 1e-9,
    domain=(0, 1),
    starts=(0.99,),
    search_link=Link(special.logit, special.expit),
    prior_families=("beta",),
    default_prior=Beta(100, 1.5),
    prior_link=Link(lambda p: 2 * p - 1, lambda x: (x + 1) / 2),
    search_range=(0.01, 0.99999),
)
STAY_HIGH = replace(STAY_LOW, name="stay_high", description=STAY_LOW.description.replace("low", "high"))


class Switching(Process):
    """An AR(1) plus a shift that a two-state Markov chain turns on and off. The chain is independent of h."""

    name = "switching"
    description = "A Markov chain of two regimes that shifts the log-variance."
    label, addition = "two regimes", "a second regime"
    hidden_state = HiddenState.REGIME
    parameters = (SHIFT, STAY_LOW, STAY_HIGH)
    derived_shares = ("high_share",)

    def mean_offset(self, points: Points) -> Floats:
        """The shift times the long-run probability of the high regime."""
        return points["shift"] * high_share(points)

    def persistence(self, points: Points) -> Floats:
        """The greater of |phi| and the size of the chain's first autocorrelation."""
        return np.maximum(np.abs(points["phi"]), np.abs(regime_persistence(points)))

    def filtered_persistence(self, points: Points) -> Floats:
        """No faster than the process itself, since the returns can hardly tell a regime from a high h."""
        return self.persistence(points)

    def log_moment(self, points: Points, power: float) -> Floats:
        """The AR(1)'s log moment plus log(1 + p (exp(power shift) - 1)), with p the high regime's share."""
        return super().log_moment(points, power) + np.log1p(high_share(points) * np.expm1(power * points["shift"]))

    def variance_products(self, points: Points, lags: Integers) -> Floats:
        """The AR(1)'s products times 1 + p (1 - p) (g / (1 + p g))^2 r^k.

        Here p is the high regime's share, g = exp(shift) - 1, and r is the chain's first autocorrelation.
        """
        high, gain = high_share(points), np.expm1(points["shift"])
        of_regimes = 1 + high * (1 - high) * (gain / (1 + high * gain)) ** 2 * regime_persistence(points) ** lags
        return super().variance_products(points, lags) * of_regimes

    def derived(self, points: Points) -> dict[str, Floats]:
        """Add the high regime's share, and each regime's mean duration 1 / (1 - stay)."""
        durations = {f"duration_{regime}": 1 / (1 - points[f"stay_{regime}"]) for regime in ("low", "high")}
        return super().derived(points) | {"high_share": high_share(points)} | durations

    def second_autoregression(self, points: Points) -> tuple[Floats, Floats]:
        """The AR(1) with the chain's autocorrelation and the variance shift^2 p (1 - p)."""
        high, phi = high_share(points), regime_persistence(points)
        return phi, points["shift"] * np.sqrt(high * (1 - high) * (1 - phi**2))

    def second_diffusion(self, points: Points, periods_per_year: float, loading: float) -> SecondDiffusion:
        """The continuous-time chain with the same long-run shares and the same autocorrelation."""
        high, phi = high_share(points), regime_persistence(points)
        speed = mean_reversion(phi, periods_per_year)
        figures = {"shift": points["shift"], "rate_to_high": speed * high, "rate_to_low": speed * (1 - high)}
        return SecondDiffusion(figures, phi, points["shift"] ** 2 * high * (1 - high), np.zeros_like(phi))

    def simulate(
        self, values: Mapping[str, float], scores: Floats | None, rng: np.random.Generator, length: int
    ) -> tuple[Floats, Floats]:
        """Simulate the log-variance and the regimes, both from their stationary laws."""
        h, _ = super().simulate(values, scores, rng, length)
        share = high_share({name: np.array(value) for name, value in values.items()})
        # The regimes take turns, in spells of geometric length.
        regimes, start, is_high = np.empty(length), 0, bool(rng.uniform() < share)
        while start < length:
            spell = int(rng.geometric(1 - values["stay_high" if is_high else "stay_low"]))
            regimes[start : start + spell], start, is_high = is_high, start + spell, not is_high
        return h + values["shift"] * regimes, regimes


def high_share(points: Points) -> Floats:
    """The long-run probability of the high regime: (1 - stay_low) / (2 - stay_low - stay_high)."""
    return (1 - points["stay_low"]) / (2 - points["stay_low"] - points["stay_high"])


def regime_persistence(points: Points) -> Floats:
    """The chain's first autocorrelation: stay_low + stay_high - 1."""
    return points["stay_low"] + points["stay_high"] - 1
