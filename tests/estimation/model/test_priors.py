import math

import numpy as np
import pytest
from scipy import stats

from volserve.estimation.errors import InputError
from volserve.estimation.model.priors import (
    FAMILIES,
    Beta,
    Exponential,
    Gamma,
    InverseGamma,
    Normal,
    Uniform,
    prior_from_dict,
)

PRIORS = {
    Normal(-1, 3): stats.norm(-1, 3),
    Uniform(-5, 2): stats.uniform(-5, 7),
    Beta(20, 1.5): stats.beta(20, 1.5, loc=-1, scale=2),
    Gamma(0.5, 4): stats.gamma(0.5, scale=1 / 4),
    InverseGamma(2.5, 0.025): stats.invgamma(2.5, scale=0.025),
    Exponential(0.1): stats.expon(scale=10),
}


def test_the_tests_know_every_family():
    assert {prior.family for prior in PRIORS} == set(FAMILIES)


@pytest.mark.parametrize("prior", PRIORS, ids=str)
def test_values_and_scores_are_scipys_quantiles(prior):
    scores = np.linspace(-5, 5, 41)
    values = PRIORS[prior].ppf(stats.norm.cdf(scores))
    assert prior.value(scores) == pytest.approx(values, rel=1e-7)
    assert prior.score(values) == pytest.approx(scores, abs=1e-7)


@pytest.mark.parametrize("prior", [prior for prior in PRIORS if prior.family not in ("uniform", "beta")], ids=str)
def test_a_score_survives_the_round_trip_far_into_both_tails(prior):
    # A long series can put the posterior where the distribution function rounds to 1.
    scores = np.linspace(-20, 20, 41)
    assert prior.score(prior.value(scores)) == pytest.approx(scores, abs=1e-8)


@pytest.mark.parametrize("prior", PRIORS, ids=str)
def test_a_prior_is_rebuilt_from_its_description(prior):
    assert prior_from_dict(prior.as_dict()) == prior


@pytest.mark.parametrize(
    ("description", "words"),
    [
        ("normal", "`family` must be one of"),
        ({"family": "cauchy"}, "`family` must be one of"),
        ({"family": "normal", "mean": 0}, "`mean` and `sd`"),
        ({"family": "exponential", "rate": 1, "scale": 1}, "exactly `rate`"),
        ({"family": "normal", "mean": 0, "sd": 0}, "`sd` must be positive"),
        ({"family": "normal", "mean": math.nan, "sd": 1}, "`mean` must be a finite number"),
        ({"family": "gamma", "shape": "2", "rate": 1}, "`shape` must be a finite number"),
        ({"family": "beta", "a": True, "b": 1}, "`a` must be a finite number"),
        ({"family": "uniform", "lower": 1, "upper": 1}, "must be below `upper`"),
    ],
)
def test_an_impossible_description_is_refused(description, words):
    with pytest.raises(InputError, match=words):
        prior_from_dict(description)
