"""Bayes factors and model probabilities from marginal likelihoods, and their reading in words."""

import bisect
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import MarginalLikelihood

# The Bayes factor from which each word after the first applies.
JEFFREYS = (10**0.5, 10, 10**1.5, 100), ("barely worth mentioning", "substantial", "strong", "very strong", "decisive")
KASS_RAFTERY = (3, 20, 150), ("barely worth mentioning", "positive", "strong", "very strong")


@dataclass(frozen=True)
class BayesFactor:
    """A log Bayes factor, its Monte Carlo error, and its strength in words on two scales."""

    log_bayes_factor: float
    se: float
    jeffreys: str
    kass_raftery: str


def model_probabilities(log_evidence: Floats) -> Floats:
    """The posterior probabilities p(y | M_i) / sum_j p(y | M_j), of models that are equally probable beforehand."""
    return np.asarray(special.softmax(log_evidence))


def bayes_factor(favoured: MarginalLikelihood, other: MarginalLikelihood) -> BayesFactor:
    """log p(y | favoured) - log p(y | other), graded as by Jeffreys (1961) and by Kass and Raftery (1995)."""
    factor = favoured.value - other.value
    jeffreys, kass_raftery = (
        words[bisect.bisect_right([math.log(limit) for limit in limits], factor)]
        for limits, words in (JEFFREYS, KASS_RAFTERY)
    )
    return BayesFactor(factor, math.hypot(favoured.se, other.se), jeffreys, kass_raftery)
