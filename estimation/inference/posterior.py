"""The posterior of the parameters, with the volatility integrated out, in coordinates where it is nearly normal.

Each parameter but mu is represented by its prior's normal score. mu is measured from its approximate conditional
mean in conditional standard deviations, which straightens the funnel that opens as phi nears 1. A measurement's
parameters can be measured from where the others put them, which keeps them out of that funnel. A parameter that the
others confine is represented by its normal score within the room that they leave, so that no search meets that wall.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy import interpolate, special

from volserve.estimation.data.bars import moving_average
from volserve.estimation.filters.assumed_density import approximate_log_likelihood
from volserve.estimation.filters.grid.likelihood import EXACT, FAST, FINE, Accuracy
from volserve.estimation.inference.conditions import prior_mass_within
from volserve.estimation.inference.problem import Problem
from volserve.estimation.inference.whittle import NOISE_VARIANCE
from volserve.estimation.model.measurements.base import Measurement
from volserve.estimation.model.parameters import MU, Parameter, mass_in_domain
from volserve.estimation.model.priors import Normal, Prior
from volserve.estimation.numerics.arrays import Floats, Points

# The normal distribution function underflows past this.
LARGEST_SCORE = 37.0
# Past this, rounding would put a confined parameter on its wall.
CONFINED_SCORE = 6.0
FINE_ABOVE_ERROR = 0.05
SPLINE_KNOTS, SPLINE_ERROR = 64, 1e-7


@dataclass(frozen=True)
class Posterior:
    """The posterior of the parameters, with the volatility integrated out, in the sampler's coordinates."""

    problem: Problem
    # What the data alone say of E log y^2, relative to their log variance.
    level: float
    accuracy: Accuracy = FAST
    # What is left of the priors within the model's conditions.
    log_prior_mass: float = 0.0
    # Whether the likelihood is the assumed-density filter's, which may only guide a search or an interpolation.
    is_approximate: bool = False

    @classmethod
    def of(cls, problem: Problem, *, is_normalised: bool = True) -> "Posterior":
        """The posterior of a problem, with its priors truncated to the model's constraints.

        Only a marginal likelihood needs the truncated priors to integrate to 1.
        """
        level = float(np.round(problem.grid.observations.log_squares.mean(), 6))
        return cls(problem, level, log_prior_mass=math.log(prior_mass_within(problem.plan)) if is_normalised else 0.0)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.problem.plan.free_parameters

    @property
    def shape_parameters(self) -> tuple[Parameter, ...]:
        """The law's own; they come last."""
        return tuple(p for p in self.parameters if p in self.problem.plan.model.law.parameters)

    @cached_property
    def is_score(self) -> np.ndarray:
        """For each coordinate, whether it is its prior's normal score alone."""
        followers = [MU, *(parameter for _, parameter, _ in self._followers)]
        return np.array([parameter not in followers for parameter in self.parameters])

    def bounds(self) -> tuple[Floats, Floats]:
        """The coordinates of the range over which the likelihood is computed."""
        lower, upper = ({p.name: getattr(p, end) for p in self.parameters} for end in ("lower", "upper"))
        ends = np.where(self.is_score, [self.scores(lower), self.scores(upper)], [[-np.inf], [np.inf]])
        for k, _ in self._confined:
            ends[:, k] = -CONFINED_SCORE, CONFINED_SCORE
        return ends[0], ends[1]

    def scores(self, values: Mapping[str, float]) -> Floats:
        """The coordinates of these values, but with mu at its conditional mean."""
        priors = self.problem.plan.priors
        with np.errstate(divide="ignore"):
            scores = [
                0.0 if p is MU else float(priors[p.name].score(p.prior_link.forward(np.asarray(values[p.name], float))))
                for p in self.parameters
            ]
        return np.clip(scores, -LARGEST_SCORE, LARGEST_SCORE)

    def coordinates(self, free: Points) -> Floats:
        """The inverse of `values`."""
        plan = self.problem.plan
        points = np.zeros((next(iter(free.values())).size, len(self.parameters)))
        for k, parameter in enumerate(self.parameters):
            if parameter is not MU:
                points[:, k] = plan.priors[parameter.name].score(parameter.prior_link.forward(free[parameter.name]))
        for k, parameter in self._confined:
            below, mass = self._mass_in_room(parameter, plan.complete(free))
            points[:, k] = special.ndtri(np.clip((special.ndtr(points[:, k]) - below) / mass, 0, 1))
        if MU in self.parameters:
            values = plan.complete(free)
            points[:, 0] = (free["mu"] - self._mu(points[:, 0], values)[0]) * np.sqrt(self._mu_precisions(values)[1])
        for k, parameter, measurement in self._followers:
            points[:, k] -= self._expected_score(parameter, measurement, plan.complete(free))
        return np.clip(points, -LARGEST_SCORE, LARGEST_SCORE)

    def log_prior_ordinate(self, parameter: Parameter, scores: Floats) -> Floats:
        """The log prior density of a coordinate other than mu's."""
        return _log_normal(scores) - math.log(mass_in_domain(parameter, self.problem.plan.priors[parameter.name]))

    def centred_on(self, point: Floats) -> tuple["Posterior", Floats]:
        """Coordinates in which mu's is 0 at this point, and the point in them."""
        if MU not in self.parameters:
            return self, point
        data_precision, precision = self._mu_precisions(self.values(point[None])[0])
        shift = point[0] * math.sqrt(precision[0]) / data_precision[0]
        # Where the prior outweighs the data, their level cannot move mu.
        if data_precision[0] < precision[0] / 2:
            return self, point
        return replace(self, level=self.level + shift), np.concatenate([[0.0], point[1:]])

    def calibrated_at(self, point: Floats) -> "Posterior":
        """With the accuracy that the likelihood needs near this point, and no passes that are bound to fail."""
        accuracy = FINE if self.likelihood_error(point + np.array([[-0.03], [0.03]])) > FINE_ABOVE_ERROR else FAST
        return replace(self, accuracy=self.problem.grid.skip_failing_passes(self.values(point[None])[0], accuracy))

    def likelihood_error(self, points: Floats) -> float:
        """The root mean square error of the log-likelihood at these points."""
        (values, _), grid, executor = self.values(points), self.problem.grid, self.problem.executor
        found, exact = (grid.log_likelihood(values, accuracy, executor) for accuracy in (self.accuracy, EXACT))
        errors = found - np.where(np.isinf(exact), np.nan, exact)
        return float(np.sqrt(np.mean(np.square(np.nan_to_num(errors)))))

    def values(self, points: Floats) -> tuple[dict[str, Floats], Floats]:
        """Every parameter's values, held within its range, and the log prior density of the coordinates."""
        plan, free, log_prior = self.problem.plan, {}, np.full(len(points), -self.log_prior_mass)
        for parameter, scores, is_score in zip(self.parameters, points.T, self.is_score, strict=True):
            if is_score:
                free[parameter.name] = _values_at(parameter, plan.priors[parameter.name], scores)
                log_prior += self.log_prior_ordinate(parameter, scores)
        for k, parameter in self._confined:
            below, mass = self._mass_in_room(parameter, plan.complete(free))
            share = special.ndtr(np.clip(points[:, k], -CONFINED_SCORE, CONFINED_SCORE))
            scores = np.clip(special.ndtri(np.minimum(below + mass * share, 1)), -LARGEST_SCORE, LARGEST_SCORE)
            free[parameter.name] = _values_at(parameter, plan.priors[parameter.name], scores)
            log_prior += np.log(mass)
        if MU in self.parameters:
            free["mu"], log_density = self._mu(points[:, 0], plan.complete(free))
            log_prior += log_density
        for k, parameter, measurement in self._followers:
            scores = points[:, k] + self._expected_score(parameter, measurement, plan.complete(free))
            free[parameter.name] = _values_at(parameter, plan.priors[parameter.name], scores)
            log_prior += self.log_prior_ordinate(parameter, scores)
        return plan.complete(free), log_prior

    @cached_property
    def _confined(self) -> list[tuple[int, Parameter]]:
        """The parameters that move within a room, each with its coordinate."""
        confined = self.problem.plan.model.process.confined
        return [(k, parameter) for k, parameter in enumerate(self.parameters) if parameter in confined]

    def _mass_in_room(self, parameter: Parameter, values: Points) -> tuple[Floats, Floats]:
        """The prior's probabilities below the parameter's room, and within it."""
        room, prior = self.problem.plan.model.process.room(values)[parameter.name], self.problem.plan.priors
        below, _ = prior[parameter.name].tails(-room)
        up_to_top, _ = prior[parameter.name].tails(room)
        return below, np.maximum(up_to_top - below, 1e-300)

    @cached_property
    def _followers(self) -> list[tuple[int, Parameter, Measurement]]:
        """The measurements' parameters that are tied to mu, each with its coordinate and its measurement."""
        owners = {tied: each for each in self.problem.plan.model.measurements for tied in each.tied_to_mu}
        return [(k, parameter, owners[parameter]) for k, parameter in enumerate(self.parameters) if parameter in owners]

    def _expected_score(self, parameter: Parameter, measurement: Measurement, values: Points) -> Floats:
        """Where the other parameters put this one, in its prior's standard deviations."""
        data, prior = self.problem.grid.observations, cast(Normal, self.problem.plan.priors[parameter.name])
        assert data.design is not None
        excess = values["mu"] - data.log_variance - self.level + self.problem.grid.level_above_mu(values)
        # The rest of it is the returns' noise, which the mean of h shares.
        excess = excess * (1 - self._data_precision(values) * NOISE_VARIANCE / data.size)
        return measurement.expected_value(parameter, values, excess, data.design.scales) / max(prior.sd, 1)

    def shape_values(self, points: Floats) -> dict[str, Floats]:
        """The values of the shock law's parameters, given points in their sampling coordinates."""
        plan, columns = self.problem.plan, dict(zip(self.parameters, points.T, strict=True))
        values = plan.complete({p.name: _values_at(p, plan.priors[p.name], columns[p]) for p in self.shape_parameters})
        return {parameter.name: values[parameter.name] for parameter in plan.model.law.parameters}

    def _mu(self, coordinates: Floats, others: Points) -> tuple[Floats, Floats]:
        prior, shift = cast(Normal, self.problem.plan.priors["mu"]), self.problem.grid.observations.log_variance
        data_precision, precision = self._mu_precisions(others)
        data_mean = self.level - self._level_above_mu(others)
        from_prior = (data_mean - (prior.mean - shift)) * data_precision / precision + coordinates / np.sqrt(precision)
        return prior.mean + from_prior, _log_normal(from_prior / prior.sd) - np.log(prior.sd * np.sqrt(precision))

    def _level_above_mu(self, values: Points) -> Floats | float:
        """Returns that drift have shocks whose mean is not 0. Under leverage, that holds the log-variance off mu."""
        grid = self.problem.grid
        if not self._mean_shock:
            return grid.level_above_mu(values)
        pull = grid.model.process.summed_leverage(values, grid.observations.size)
        return grid.level_above_mu(values) + self._mean_shock * pull

    @cached_property
    def _mean_shock(self) -> float:
        """Roughly, for a richer model with leverage and a zero mean. It is taken as 0 for any other."""
        model, design = self.problem.plan.model, self.problem.grid.observations.design
        if not (design and model.leverage and model.mean == "zero") or model.has_mean:
            return 0.0
        returns = design.returns[design.spans > 0]
        sds = math.sqrt(math.pi / 2) * moving_average(np.append(np.abs(returns).mean(), np.abs(returns[:-1])), 0.85)
        return float(np.round(np.mean(np.clip(returns / np.maximum(sds, 1e-3 * returns.std()), -3, 3)), 6))

    def _data_precision(self, values: Points) -> Floats:
        """Of mu given the others. Returns show h only through noise."""
        size, phi = self.problem.grid.observations.size, values["phi"]
        return 1 / (values["sigma"] ** 2 / (size * (1 - phi) ** 2 + 1 - phi**2) + NOISE_VARIANCE / size)

    def _mu_precisions(self, values: Points) -> tuple[Floats, Floats]:
        """From the data, and with the prior."""
        data_precision = self._data_precision(values)
        return data_precision, data_precision + cast(Normal, self.problem.plan.priors["mu"]).sd ** -2

    def extended_log_density(self, points: Floats) -> Floats:
        """Prior times likelihood, continued past the bounds so that a search can take differences at them."""
        values, log_prior = self.values(points)
        grid, executor = self.problem.grid, self.problem.executor
        if self.is_approximate:
            log_likelihood = approximate_log_likelihood(grid, values, executor)
        else:
            log_likelihood = grid.log_likelihood(values, self.accuracy, executor)
        # Without its constant, and rounded, it is the very same in any unit.
        return np.round((log_likelihood - grid.observations.log_constant + log_prior) * 2**16) / 2**16

    def admits(self, points: Floats) -> np.ndarray:
        """Whether each point lies within the bounds, and meets the model's conditions."""
        (lower, upper), model = self.bounds(), self.problem.plan.model
        inside = np.all((points > lower) & (points < upper), axis=1)
        return inside & model.admits(self.values(points)[0]) if model.has_conditions else inside

    def log_density(self, points: Floats) -> Floats:
        """Less the likelihood's constant; NaN where the likelihood could not be computed."""
        inside, log_density = self.admits(points), np.full(len(points), -np.inf)
        if inside.any():
            log_density[inside] = self.extended_log_density(points[inside])
        return log_density


def _values_at(parameter: Parameter, prior: Prior, scores: Floats) -> Floats:
    """Some priors' quantiles are slow, so for many scores they come from a spline, if that proves exact enough."""

    def exactly(these: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            values = parameter.prior_link.inverse(prior.value(np.clip(these, -LARGEST_SCORE, LARGEST_SCORE)))
        # SciPy's quantiles fail in some tails that are too remote to have any weight.
        values = np.where(np.isnan(values), np.where(these < 0, parameter.lower, parameter.upper), values)
        return np.clip(values, parameter.lower, parameter.upper)

    if scores.size > 16 * SPLINE_KNOTS and np.ptp(scores) > 1e-6:
        link, places = parameter.search_link, np.linspace(scores.min(), scores.max(), 2 * SPLINE_KNOTS - 1)
        known = link.forward(exactly(places))
        if not np.isfinite(known).all():
            return exactly(scores)
        spline = interpolate.CubicSpline(places[::2], known[::2])
        if np.abs(spline(places[1::2]) - known[1::2]).max() < SPLINE_ERROR * np.ptp(known):
            return np.clip(link.inverse(spline(scores)), parameter.lower, parameter.upper)
    return exactly(scores)


def _log_normal(x: Floats) -> Floats:
    return -0.5 * (x * x + math.log(2 * math.pi))
