"""The models by SciPy's distributions and brute quadrature, sharing nothing with the engine's laws and tables."""

from functools import cache

import numpy as np
from arch.univariate import SkewStudent
from scipy import integrate, special, stats

from volserve.estimation.filters.grid.reference import dense_smoother


class Law:
    def __init__(self, errors, df=None, nu=2.0, skew=0.0, asymmetry=0.0):
        self.df = df if errors == "t" else None
        if errors == "skew_t":
            self._take_hansens(df, asymmetry)
            return
        if errors == "t":
            law = stats.t(df, scale=np.sqrt(1 - 2 / df))
            self.pdf, self.cdf, self.sf, self.ppf = law.pdf, law.cdf, law.sf, law.ppf
            return
        ged = stats.gennorm(nu, scale=2 ** (1 / nu))

        def skewed(x):
            return 2 * ged.cdf(skew * x) * ged.pdf(x)

        def moment(order):
            return sum(integrate.quad(lambda x: x**order * skewed(x), *ends)[0] for ends in ((-np.inf, 0), (0, np.inf)))

        mean = moment(1)
        sd = np.sqrt(moment(2) - mean**2)
        self.pdf = lambda z: sd * skewed(mean + sd * z)
        z = np.sinh(np.linspace(-6.5, 6.5, 400_001))
        below = integrate.cumulative_trapezoid(self.pdf(z), z, initial=0)
        above = -integrate.cumulative_trapezoid(self.pdf(z[::-1]), z[::-1], initial=0)[::-1]
        self.cdf, self.sf = lambda at: np.interp(at, z, below), lambda at: np.interp(at, z, above)
        self.ppf = lambda probability: np.interp(probability, below, z)

    def _take_hansens(self, df, asymmetry):
        """As arch has it."""
        law = SkewStudent()

        def flat(function, sign=1):
            return lambda z: np.reshape(function(sign * np.ravel(z), [df, sign * asymmetry]), np.shape(z))

        self.pdf = flat(lambda z, shape: np.exp(law.loglikelihood(shape, z, np.ones(z.size), individual=True)))
        self.cdf, self.sf, self.ppf = flat(law.cdf), flat(law.cdf, -1), flat(law.ppf)

    def scores(self, z):
        """Values of e given z, along a new first axis, and their probabilities."""
        if self.df is None:
            score = np.where(z < 0, stats.norm.ppf(self.cdf(z)), stats.norm.isf(self.sf(z)))
            return np.clip(score, -38, 38)[None], np.ones(1)
        # Given z, 1 / tau is gamma; its root is integrated by the trapezoid rule in the normal score.
        normal = np.linspace(-5, 5, 15)
        gamma = stats.gamma((self.df + 1) / 2).ppf(special.ndtr(normal))
        weights = stats.norm.pdf(normal) / stats.norm.pdf(normal).sum()
        return np.multiply.outer(np.sqrt(gamma), z * np.sqrt(2 / (self.df - 2 + z**2))), weights


_cached_law = cache(Law)


def law_of(errors, values):
    return _cached_law(errors, **{name: values[name] for name in ("df", "nu", "skew", "asymmetry") if name in values})


def exact(sample, model, values, nodes):
    law, mean = law_of(model.errors, values), sample.returns.mean() if model.mean == "sample" else 0.0
    volatility = np.exp(nodes / 2)
    places, shares = np.polynomial.legendre.leggauss(12)

    @cache
    def evidence(t):
        if tick := sample.ticks[t]:
            low, high = (law.cdf((end * tick - mean) / volatility) for end in (-0.5, 0.5))
            z = law.ppf(np.clip(low + np.outer((places + 1) / 2, high - low), 1e-15, 1 - 1e-15))
            weights = np.outer(shares / 2, high - low) / tick
        else:
            z = (sample.returns[t] - mean) / volatility[None]
            weights = law.pdf(z) / volatility
        if not model.leverage:
            return weights, z
        scores, probabilities = law.scores(z)
        return np.multiply.outer(probabilities, weights).reshape(-1, nodes.size), scores.reshape(-1, nodes.size)

    process = {name: value for name, value in values.items() if name in ("mu", "phi", "sigma", "rho")}
    return dense_smoother(nodes, sample.returns.size, evidence, **process)
