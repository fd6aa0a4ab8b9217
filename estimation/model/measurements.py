"""Further measurements of the volatility: trading volume and realized variance. With I = exp(h - mu):

Tauchen and Pitts   v ~ N(volume_mean I, volume_sd^2 I)
Andersen            v / c ~ Poisson((volume_base + volume_mean I) / c),  c = volume_sd^2 / (volume_base + volume_mean)
realized variance   log RV = rv_bias + log-variance + rv_sd u
"""

import math
from dataclasses import replace

import numpy as np

from volserve.estimation.model.parameters import IDENTITY, LOG, Parameter
from volserve.estimation.model.priors import Normal
from volserve.estimation.numerics.arrays import Floats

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
VOLUME_LAWS = {"normal": (VOLUME_MEAN, VOLUME_SD), "poisson": (VOLUME_MEAN, VOLUME_SD, VOLUME_BASE)}
RV_BIAS = Parameter(
    name="rv_bias",
    description="The mean excess of the log realized variance over the log-variance. It absorbs their units.",
    lower=-200,
    upper=200,
    domain=(-np.inf, np.inf),
    starts=(0,),
    search_link=IDENTITY,
    prior_families=("normal",),
    default_prior=None,
)
RV_SD = Parameter(
    name="rv_sd",
    description="The standard deviation of the error in the log realized variance. Its prior describes its log.",
    lower=0.01,
    upper=1e6,
    domain=(0, np.inf),
    starts=(0.5,),
    search_link=LOG,
    prior_families=("normal",),
    default_prior=Normal(math.log(0.5), 0.7),
    prior_link=LOG,
    search_range=(0.02, 100),
)


def measured(values: Floats) -> Floats:
    """A zero is how data vendors write a missing volume or variance, and neither model can give one."""
    return np.where(values > 0, values, np.nan)


def detrended(volume: Floats, trend: str, known: int | None = None) -> Floats:
    """The first `known` volumes, all by default, give the same result whatever follows them."""
    volume = measured(volume)
    present = np.flatnonzero(~np.isnan(volume))
    if trend == "none" or not present.size:
        return volume
    first = min(TREND_PERIODS, present.size if known is None else max(int(np.searchsorted(present, known)), 1))
    stops = np.maximum(np.arange(1, present.size + 1), first)
    starts, sums = np.maximum(stops - TREND_PERIODS, 0), np.append(0, np.cumsum(volume[present], dtype=np.longdouble))
    volume[present] /= ((sums[stops] - sums[starts]) / (stops - starts)).astype(float)
    return volume
