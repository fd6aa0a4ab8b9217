import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

from tests.estimation.cases import BASIC, TYPICAL, log_likelihood, points, simulated, typical
from tests.estimation.inference.gibbs.clones import clone
from tests.estimation.oracle import exact
from volserve.estimation.data.reading import from_returns
from volserve.estimation.filters.kalman_smoother import kalman_smoother
from volserve.estimation.filters.log_square_mixtures import (
    LOG_CHI_SQUARE,
    LOG_HEIGHT,
    MEAN,
    OFFSET,
    VARIANCE,
    flexible_table,
)
from volserve.estimation.filters.mixture_kalman import mixture_kalman_filter
from volserve.estimation.filters.theta import ABSENT, NAMES
from volserve.estimation.inference.point import importance
from volserve.estimation.model.laws import LAWS, general_laws
from volserve.estimation.model.specification import Model

FLEXIBLE = Model("flexible")
SKEW_GED, PRIORS = clone("skew_ged"), clone("priors")


def mixture_density(table, u):
    return np.exp(table[LOG_HEIGHT] - (u[:, None] - table[MEAN]) ** 2 / (2 * table[VARIANCE])).sum(axis=1)


@pytest.mark.parametrize(("components", "distance"), [(10, 0.001), (7, 0.025), (3, 0.06)])
def test_each_mixture_is_near_log_chi_square(components, distance):
    u = np.linspace(-50, 25, 20_001)
    density = mixture_density(LOG_CHI_SQUARE[components], u)
    assert integrate.trapezoid(density, u) == pytest.approx(1, abs=1e-6)
    assert integrate.trapezoid(np.abs(density - stats.chi2.pdf(np.exp(u), 1) * np.exp(u)), u) / 2 < distance


def test_the_leverage_lines_are_those_of_the_surveys_table_3():
    table = LOG_CHI_SQUARE[10]
    assert (table[OFFSET] * np.exp(-table[MEAN] / 2))[[0, 4, 7, 9]] == pytest.approx(
        [1.01418, 1.08153, 1.37454, 2.50097], abs=1e-5
    )


def test_the_kernels_flexible_mixture_is_the_laws():
    u, theta = np.linspace(-20, 10, 61), np.array([(ABSENT | TYPICAL)[name] for name in NAMES])
    expected = np.exp(LAWS["flexible"].log_density(np.exp(u / 2), points(TYPICAL)) + u / 2)
    assert mixture_density(flexible_table(theta), u) == pytest.approx(expected)


@settings(max_examples=60)
@given(st.floats(0.15, 10) | st.just(2.0), st.floats(-20, 20).map(lambda skew: round(skew, 3)))
def test_the_skew_ged_is_the_laws_singly_and_in_vectors(nu, skew):
    z, shape = np.linspace(-5, 5, 43) + 0.01, SKEW_GED.shape_at(nu, skew)
    expected = LAWS["skew_ged"].log_density(z, points({"nu": nu, "skew": skew}))
    assert [SKEW_GED.log_density(shape, each) for each in z] == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert SKEW_GED.sum_log_densities(shape, z) == pytest.approx(expected.sum(), rel=1e-6)


@pytest.mark.parametrize(
    "parameter",
    {p.name: p for law in general_laws() for p in Model(law, True).parameters if p.name in NAMES}.values(),
    ids=lambda p: p.name,
)
def test_coordinates_are_the_search_scales_with_their_jacobians(parameter):
    k, value, flat = NAMES.index(parameter.name), TYPICAL[parameter.name], np.tile([0, 0, 0, -99, 99], (len(NAMES), 1))
    coordinate = PRIORS.coordinate_of(k, value)
    slope = (PRIORS.value_of(k, coordinate + 1e-6) - PRIORS.value_of(k, coordinate - 1e-6)) / 2e-6
    assert coordinate == pytest.approx(parameter.search_link.forward(value))
    assert PRIORS.log_coordinate_prior(flat, k, value) - PRIORS.log_prior(flat, k, value) == pytest.approx(
        np.log(slope), abs=1e-6
    )


@pytest.mark.parametrize(("phi", "sigma"), [(0.95, 0.3), (-0.6, 1.5), (0.99999, 1e-3)])
def test_the_kalman_smoother_is_the_normal_regression(phi, sigma):
    seen, prior = (
        np.random.default_rng(1).normal(0, 2, 40),
        linalg.toeplitz(sigma**2 / (1 - phi**2) * phi ** np.arange(40)),
    )
    gain = prior @ np.linalg.inv(prior + 4.9 * np.eye(40))
    means, variances = kalman_smoother(seen, 4.9, phi, sigma)
    assert (means, variances) == (pytest.approx(gain @ seen, abs=1e-7), pytest.approx(np.diag(prior - gain @ prior)))


@pytest.mark.parametrize("changes", [{}, {"sigma": 1e-3}, {"phi": -0.5, "sigma": 0.8}], ids=str)
def test_the_importance_weights_average_to_the_likelihood(changes):
    returns, values = simulated(), typical(BASIC, **changes)
    nodes = values["mu"] + np.arange(-9, 9, 0.2) * values["sigma"] / np.sqrt(1 - values["phi"] ** 2)
    normals = np.random.default_rng(1).standard_normal((returns.size, 4096), np.float32)
    logs = importance.log_weights(returns - returns.mean(), *values.values(), normals)
    pairs = np.exp(logs - exact(from_returns(returns), BASIC, values, nodes).log_likelihood).reshape(2, -1).mean(axis=0)
    assert pairs.mean() == pytest.approx(1, abs=4 * stats.sem(pairs) + 1e-6)
    assert logs.std() < 1


def test_the_collapsed_filter_is_close_to_the_mixtures_likelihood():
    returns, values = simulated(FLEXIBLE, 500), typical(FLEXIBLE)
    log_squares, table = (
        np.log((returns - returns.mean()) ** 2),
        flexible_table(np.array([(ABSENT | values)[n] for n in NAMES])),
    )
    terms = mixture_kalman_filter(table, log_squares - values["mu"], values["phi"], values["sigma"], 0.0, np.zeros(500))
    assert (terms - log_squares / 2).sum() == pytest.approx(
        log_likelihood(from_returns(returns), FLEXIBLE, values), abs=0.5
    )


def test_with_one_component_the_collapsed_filter_is_an_ar2s_exact_likelihood():
    rng, (phi, lag, sigma) = np.random.default_rng(1), (0.6, 0.25, 0.7)
    seen, drives, table = (
        rng.normal(0, 2, 30),
        rng.normal(0, 0.3, 30),
        np.array([[-np.log(4 * np.pi) / 2], [0], [2], [0], [0]]),
    )
    # (x_0, x_1, ...) as a linear map of independent normals, whose first two start it as the AR(1).
    moves = np.eye(31) - phi * np.eye(31, k=-1) - lag * np.eye(31, k=-2)
    loads = np.linalg.inv(moves)[1:] * np.append(sigma / np.sqrt(1 - phi**2), np.full(30, sigma))
    mean = np.linalg.solve(moves, np.append([0, 0], drives[:-1]))[1:]
    expected = stats.multivariate_normal(mean, loads @ loads.T + 2 * np.eye(30)).logpdf(seen)
    assert mixture_kalman_filter(table, seen, phi, sigma, lag, drives).sum() == pytest.approx(expected)
