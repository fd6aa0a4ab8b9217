"""Trading volume, which grows with the flow of news that also drives the volatility. `ActivityTerm` has its laws."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from volserve.estimation.model.measurements.base import Input, Measurement, Readings, Setting, SimulatedPath, measured
from volserve.estimation.model.measurements.terms import ActivityTerm
from volserve.estimation.model.parameters import LOG, Parameter
from volserve.estimation.model.priors import Normal
from volserve.estimation.numerics.arrays import Floats, Points

TREND_PERIODS = 500
VOLUME_TRENDS = {
    "moving": f"Each volume was divided by the mean of the {TREND_PERIODS} known volumes up to it; the earliest ones, "
    f"by the mean of the first {TREND_PERIODS}.",
    "none": "The volume was taken as already detrended.",
}
VOLUME_MEAN = Parameter(
    name="volume_mean",
    description="The mean detrended volume that news causes when the log-variance is mu. Its prior describes its log.",
    lower=1e-30,
    upper=1e30,
    domain=(0, np.inf),
    starts=(1,),
    search_link=LOG,
    prior_families=("normal",),
    default_prior=None,
    prior_link=LOG,
)
VOLUME_SD = replace(
    VOLUME_MEAN,
    name="volume_sd",
    description="The standard deviation of the detrended volume when the log-variance is mu. Its prior describes its "
    "log.",
)
VOLUME_BASE = replace(
    VOLUME_MEAN,
    name="volume_base",
    description="The mean detrended volume that is unrelated to news. Its prior describes its log.",
)


class Volume(Measurement):
    """Detrended volume, which is normal (Tauchen and Pitts, 1983) or scaled Poisson (Andersen, 1996) given h."""

    name = label = "volume"
    description = "Trading volume as a second measurement."
    inputs = (Input("volume", "volume", "The trading volume of each period."),)
    variants = ("normal", "poisson")
    settings = (
        Setting(
            "volume_trend",
            "`moving` divides the volume by its trailing mean; `none` takes it as detrended.",
            tuple(VOLUME_TRENDS),
        ),
    )

    @property
    def tied_to_mu(self) -> tuple[Parameter, ...]:
        return (VOLUME_MEAN, VOLUME_SD)

    @property
    def is_poisson(self) -> bool:
        """Whether the model chose Andersen's form."""
        return self.variant == "poisson"

    @property
    def notes(self) -> dict[str, str]:
        """How the volume was detrended."""
        return {"volume_detrending": VOLUME_TRENDS[self.chosen[0]]}

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The mean and the standard deviation, and in the Poisson form the volume that is unrelated to news."""
        return (VOLUME_MEAN, VOLUME_SD, VOLUME_BASE) if self.is_poisson else (VOLUME_MEAN, VOLUME_SD)

    def read(self, inputs: Mapping[str, Floats], fitted: int | None = None) -> Floats:
        """The volume, detrended unless `volume_trend` is `none`."""
        volume = measured(inputs["volume"])
        return volume if self.chosen[0] == "none" else detrended(volume, fitted)

    def default_priors(self, inputs: Mapping[str, Floats], returns: Floats) -> dict[str, Normal]:
        """Lognormal priors, scaled by the mean of the detrended volume."""
        typical = math.log(np.nanmean(self.read(inputs)))
        mean = Normal(typical + math.log(0.5 if self.is_poisson else 1.0), 1.5)
        return {"volume_mean": mean, "volume_base": mean, "volume_sd": Normal(typical + math.log(0.25), 1.5)}

    def term(self, readings: Readings, values: Mapping[str, float]) -> ActivityTerm:
        """The normal or Poisson likelihood of the volume under one draw."""
        base = values["volume_base"] if self.is_poisson else 0.0
        return ActivityTerm(
            readings.values, values["volume_mean"], values["volume_sd"], self.is_poisson, base, readings.high
        )

    def information(self, readings: Readings, points: Points) -> Floats:
        """The precision of h given a high volume v, which is about volume_mean v / volume_sd^2."""
        return points["volume_mean"] * readings.high / points["volume_sd"] ** 2

    def simulate(self, values: Mapping[str, float], path: SimulatedPath, rng: np.random.Generator) -> dict[str, Floats]:
        """Draw volumes without a trend. A normal one can fall below 0, and is then given as 0."""
        mean, sd, news = values["volume_mean"], values["volume_sd"], np.exp(path.excess)
        if not self.is_poisson:
            return {"volume": np.maximum(rng.normal(mean * news, sd * np.sqrt(news)), 0)}
        unit = sd**2 / (mean + values["volume_base"])
        counts = rng.poisson(np.minimum((values["volume_base"] + mean * news) / unit, 1e18))
        return {"volume": unit * counts.astype(float)}

    def expected_value(
        self, parameter: Parameter, points: Points, excess: Floats, priors: Mapping[str, Normal]
    ) -> Floats:
        """The volume fixes volume_mean exp(mean of h - mu), and volume_sd^2 over the volume's mean."""
        if parameter is VOLUME_MEAN:
            return excess
        mean = points["volume_mean"] + points["volume_base"] if self.is_poisson else points["volume_mean"]
        return (np.log(mean) - priors["volume_mean"].mean) / 2


def detrended(volume: Floats, fitted: int | None = None) -> Floats:
    """Divide each volume by its trailing mean, in place.

    The first `fitted` rows, which are all of them by default, do not depend on the rows that follow.
    """
    present = np.flatnonzero(~np.isnan(volume))
    if not present.size:
        return volume
    first = min(TREND_PERIODS, present.size if fitted is None else max(int(np.searchsorted(present, fitted)), 1))
    stops = np.maximum(np.arange(1, present.size + 1), first)
    starts, sums = np.maximum(stops - TREND_PERIODS, 0), np.append(0, np.cumsum(volume[present], dtype=np.longdouble))
    volume[present] /= ((sums[stops] - sums[starts]) / (stops - starts)).astype(float)
    return volume
