import numpy as np
import pytest

from tests.estimation.cases import BASIC, grid_of, label, simulated
from volserve.estimation.data.reading import from_returns
from volserve.estimation.inference.marginal.adaptation import adapt
from volserve.estimation.inference.marginal.importance_sample import ImportanceSample, relative_weights
from volserve.estimation.inference.marginal.modes import find_modes
from volserve.estimation.inference.marginal.sampling import SHARED_ERROR
from volserve.estimation.inference.marginal.surrogate import GaussianProcessSurrogate
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.inference.posterior import Posterior
from volserve.estimation.inference.problem import Problem
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.numerics.kriging import Hyperparameters, Kriging

TOLERANCE = 0.07


def adapted(model, is_guided=False):
    """A surrogate, and proposals with their log densities."""
    sample, rng = from_returns(simulated(model, 1500)), np.random.default_rng(1)
    problem = Problem(grid_of(sample, model), make_plan(sample, model, seed=1), rng, Executor())
    posterior, peaks = find_modes(Posterior.of(problem))
    surrogate, evaluated = (
        GaussianProcessSurrogate(posterior, interpolates=True, is_guided=is_guided),
        ImportanceSample(len(model.parameters)),
    )
    proposal, _ = adapt(surrogate, peaks, evaluated)
    surrogate.centre_on(evaluated.points, evaluated.weights())
    points = proposal.draw(rng, 2000)
    return surrogate, points, proposal.log_density(points)


def errors_and_weights(surrogate, points, log_proposal, found):
    exact = surrogate.posterior.log_density(points)
    known = np.isfinite(exact)
    weights = relative_weights(exact - log_proposal)[known]
    return found.log_density[known] - exact[known], weights / weights.sum()


@pytest.mark.long("t-leverage-False")
@pytest.mark.parametrize(
    ("model", "is_guided"),
    [(BASIC, False), (Model("t", leverage=True), False), (Model("t", leverage=True), True), (Model("skew_ged"), False)],
    ids=label,
)
def test_interpolation_moves_no_posterior_mean_by_half_its_monte_carlo_error(model, is_guided):
    surrogate, points, log_proposal = adapted(model, is_guided)
    assert surrogate.is_guided == is_guided
    found = surrogate.evaluate(points, log_proposal, TOLERANCE, checked=True)
    errors, weights = errors_and_weights(surrogate, points, log_proposal, found)
    assert np.mean(np.abs(errors) > 1e-4) > 0.7
    assert np.sqrt(weights @ errors**2) < 0.8 * TOLERANCE
    inside = points[np.isfinite(found.log_density)]
    offsets = inside - weights @ inside
    shifts = (weights * errors) @ offsets / np.sqrt(weights @ offsets**2)
    # A guided fit adds this error to the one that it reports.
    assert np.abs(shifts).max() < np.hypot(0.5 / np.sqrt(4000), is_guided * SHARED_ERROR * found.error)


def test_a_guide_that_is_rough_is_dropped(monkeypatch):
    smooth = Posterior.extended_log_density

    def rough(self, points):
        return smooth(self, points) + self.is_approximate * np.sin(1e3 * points.sum(axis=1))

    monkeypatch.setattr(Posterior, "extended_log_density", rough)
    assert not adapted(Model(leverage=True), is_guided=True)[0].is_guided


def test_a_likelihood_too_rough_to_interpolate_is_left_to_the_filter(monkeypatch):
    surrogate, points, log_proposal = adapted(BASIC)
    smooth = Posterior.log_density
    monkeypatch.setattr(Posterior, "log_density", lambda self, x: smooth(self, x) + 0.3 * np.sin(1e3 * x.sum(axis=1)))
    found = surrogate.evaluate(points, log_proposal, TOLERANCE, checked=True)
    errors, weights = errors_and_weights(surrogate, points, log_proposal, found)
    assert np.sqrt(weights @ errors**2) < TOLERANCE


def test_krigings_left_out_errors_are_those_of_refits_and_its_choices_are_spread():
    rng = np.random.default_rng(1)
    sites, noise = rng.standard_normal((40, 2)), np.full(40, 0.01)
    values = np.sin(sites[:, 0]) - sites[:, 1] ** 2 / 2
    setting = Hyperparameters(10, 1e3)
    whole, rest = Kriging.fit(sites, values, noise, setting), Kriging.fit(sites[1:], values[1:], noise[1:], setting)
    mean, sd = rest.mean_and_sd(sites[:1])
    assert whole.left_out_errors[0] == pytest.approx(values[0] - mean[0], abs=1e-6)
    assert whole.left_out_sds[0] == pytest.approx(np.hypot(sd[0], 0.01), rel=1e-3)
    twins_and_another = np.array([[6.0, 0.0], [6.01, 0.0], [0.0, -5.0]])
    assert 2 in whole.most_informative(twins_and_another, np.ones(3), 2)


def test_a_guide_that_is_too_rough_for_the_audit_is_dropped_in_place_of_filtering_everything(monkeypatch):
    """A jump does that to the guide of normal shocks."""
    density, filtered = Posterior.extended_log_density, []

    def roughened(posterior, these):
        filtered.append(0 if posterior.is_approximate else len(these))
        return density(posterior, these) + posterior.is_approximate * 0.09 * np.sin(1e4 * these.sum(axis=1))

    monkeypatch.setattr(Posterior, "extended_log_density", roughened)
    surrogate, points, log_proposal = adapted(Model(leverage=True), is_guided=True)
    assert surrogate.is_guided
    found = surrogate.evaluate(points, log_proposal, TOLERANCE, checked=True)
    assert not surrogate.is_guided
    assert sum(filtered) < len(points) / 3
    errors, weights = errors_and_weights(surrogate, points, log_proposal, found)
    assert np.sqrt(weights @ errors**2) < TOLERANCE
