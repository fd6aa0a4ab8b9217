import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.estimation.cases import ERRORS, points
from tests.estimation.oracle import law_of
from volserve.estimation.filters.grid.tables import normal_score
from volserve.estimation.model.laws import LAWS, general_laws
from volserve.estimation.numerics.gamma_tail import log_upper_gamma

SHAPES = [
    ("normal", {}),
    ("t", {"df": 3.0}),
    ("t", {"df": 200.0}),
    ("ged", {"nu": 0.7}),
    ("ged", {"nu": 4.0}),
    ("skew_normal", {"skew": -1.5}),
    ("skew_normal", {"skew": 8.0}),
    ("skew_ged", {"nu": 1.4, "skew": -1.5}),
    ("skew_ged", {"nu": 0.8, "skew": 0.5}),
    ("skew_ged", {"nu": 3.0, "skew": 4.0}),
    ("skew_t", {"df": 3.5, "asymmetry": -0.3}),
    ("skew_t", {"df": 40.0, "asymmetry": 0.7}),
]
every_shape = pytest.mark.parametrize(("errors", "shape"), SHAPES, ids=str)


def log_density(errors, shape, z):
    return LAWS[errors].log_density(z, {name: np.asarray(value) for name, value in shape.items()})


def test_the_tests_know_every_law():
    assert set(general_laws()) == set(ERRORS) == {errors for errors, _ in SHAPES}


@every_shape
def test_the_density_has_mass_one_mean_zero_and_variance_one(errors, shape):
    # Steps in arcsinh z reach the tails of a t with three degrees of freedom.
    x = np.linspace(-16, 16, 200_001)
    z = np.sinh(x)
    mass = np.exp(log_density(errors, shape, z)) * np.cosh(x)
    assert [integrate.trapezoid(mass * z**order, x) for order in range(3)] == pytest.approx([1, 0, 1], abs=2e-6)


@every_shape
def test_the_density_is_scipys(errors, shape):
    z = np.linspace(-8, 8, 161)
    assert np.exp(log_density(errors, shape, z)) == pytest.approx(law_of(errors, shape).pdf(z), rel=1e-4, abs=1e-200)


@every_shape
def test_draws_follow_the_density(errors, shape):
    z, _ = LAWS[errors].draw(np.random.default_rng(1), 50_000, shape)
    assert stats.kstest(z, law_of(errors, shape).cdf).pvalue > 1e-3


@every_shape
def test_the_score_is_the_normal_quantile_of_the_shocks_probability(errors, shape):
    law, scores = law_of(errors, shape), np.linspace(-4, 4, 33)
    z = law.ppf(stats.norm.cdf(scores))
    if errors == "t":
        # Its score is the normal factor of the mixture instead, of which the table holds the mean.
        scores = LAWS["t"].score_moments(z, points(shape)).mean
    assert normal_score(LAWS[errors], points(shape), z) == pytest.approx(scores, abs=1e-3)


def test_skew_ged_keeps_its_short_tail_where_the_density_underflows():
    z, law = np.linspace(-40, 40, 81), stats.skewnorm(3.0)
    expected = law.logpdf(law.mean() + law.std() * z) + np.log(law.std())
    assert expected.min() < -2000
    assert log_density("skew_ged", {"nu": 2.0, "skew": 3.0}, z) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("df", [2.5, 6.0, 50.0])
@pytest.mark.parametrize("z", [-6.0, 0.3, 2.0])
def test_the_moments_of_the_t_score_follow_from_its_scale_mixture(df, z):
    root = np.exp(np.linspace(-5, 15, 4001))
    # Bayes' rule on a grid in log sqrt(tau), with e = z / sqrt(tau).
    weights = stats.invgamma(df / 2, scale=df / 2 - 1).pdf(root**2) * root**2 * stats.norm(0, root).pdf(z)
    mean = np.average(z / root, weights=weights)
    expected = [mean, *(np.average((z / root - mean) ** order, weights=weights) for order in (2, 3))]
    found = LAWS["t"].score_moments(np.asarray(z), {"df": np.asarray(df)})
    assert [found.mean, found.variance, found.third_cumulant] == pytest.approx(expected, rel=1e-6)


def test_a_t_draw_comes_with_its_normal_factor():
    z, e = LAWS["t"].draw(np.random.default_rng(1), 50_000, {"df": 5.0})
    assert stats.kstest(e, "norm").pvalue > 1e-3
    assert stats.kstest((z / e) ** 2, stats.invgamma(2.5, scale=1.5).cdf).pvalue > 1e-3


@pytest.mark.parametrize("shape", [0.1, 0.25, 0.5, 1.0, 1.7, 4.3, 10.0])
def test_the_incomplete_gamma_function_matches_scipys(shape):
    x = np.geomspace(1e-30, 600, 2000)[None]
    found = log_upper_gamma(np.array([shape]), x, np.log(x))
    assert found == pytest.approx(np.log(special.gammaincc(shape, x)), abs=1e-9)
    far = np.array([[1e4, 1e12, 1e39, 1e200]])
    expected = (shape - 1) * np.log(far) - far - special.gammaln(shape)
    assert log_upper_gamma(np.array([shape]), far, np.log(far)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("df", "asymmetry"), [(6.0, -0.4), (30.0, 0.2)])
def test_the_skewed_ts_kurtosis_is_its_fourth_moment(df, asymmetry):
    shape = {"df": df, "asymmetry": asymmetry}
    fourth, _ = integrate.quad(lambda z: z**4 * law_of("skew_t", shape).pdf(z), -np.inf, np.inf)
    assert LAWS["skew_t"].kurtosis(points(shape)) == pytest.approx([fourth], rel=1e-5)
    assert LAWS["skew_t"].kurtosis(points(shape | {"df": 3.9})) == [np.inf]
