"""Asai, Tables 3.1 and 3.2"""

from functools import partial

import numpy as np

from studies.papers.common import Study, beside, estimate, fit, point_of, print_table
from volserve.estimation.data.reading import from_returns
from volserve.estimation.errors import EstimationError
from volserve.estimation.evaluation.cross_checks import kalman_path
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.model.specification import Model
from volserve.estimation.results import VolatilityPath

FILES: list[str] = []
LENGTH, SCORED, MODEL = 2000, slice(99, -100), Model(mean="zero")
# gamma = mu (1 - phi), phi and sigma.
DESIGNS = ((-0.736, 0.9, 0.363), (-0.368, 0.95, 0.26), (-0.147, 0.98, 0.166))
METHODS = {
    "`log_garch`, normal": {"method": "log_garch"},
    "`log_garch`, t": {"method": "log_garch", "options": {"quasi_likelihood": "t"}},
    "`gmm`": {"method": "gmm"},
    "`qml`": {"method": "qml"},
    "`ml`": {"method": "ml"},
    "`sml`": {"method": "sml", "options": {"paths": 64}},
}
DEFAULT, TRUTH, OWN_PATH = "`mcmc`, default", "True parameters", "`mcmc`, its own smoothed path"
# The mean and the root mean squared error of each of the three, for each design. `ml` is his filter with 50 nodes.
PRINTED = {
    "`log_garch`, normal": ("-.766 .269 .895 .036 .351 .074", "-.393 .147 .946 .020 .253 .048", "-.175 .080 .976 .011 .167 .032"),
    "`log_garch`, t": ("-.773 .234 .894 .031 .363 .066", "-.396 .134 .954 .018 .261 .044", "-.175 .074 .976 .010 .170 .030"),
    "`gmm`": ("-.592 .311 .920 .042 .279 .115", "-.286 .197 .961 .027 .190 .099", "-.140 .112 .981 .015 .125 .068"),
    "`qml`": ("-.837 .369 .887 .050 .383 .095", "-.419 .187 .943 .025 .271 .061", "-.182 .087 .975 .012 .174 .037"),
    "`ml`": ("-.776 .168 .895 .023 .368 .041", "-.406 .106 .945 .014 .264 .032", "-.178 .067 .976 .009 .169 .024"),
    "`sml`": ("-.721 .15 .902 .02 .359 .039", None, None),
    DEFAULT: ("-.762 .15 .896 .02 .359 .034", None, None),
}  # fmt: skip
PRINTED_SMOOTHING = {
    TRUTH: (6.856, 6.099, 5.127),
    "`log_garch`, normal": (6.923, 6.127, 5.133),
    "`log_garch`, t": (6.884, 6.114, 5.125),
    "`qml`": (6.92, 6.13, 5.30),
    DEFAULT: (None,) * 3,
    OWN_PATH: (None,) * 3,
}
Replicate = tuple[dict[str, list[float]], dict[str, float]]


def replicate(design: int, seed: int) -> Replicate:
    """Each method's estimates, and the mean squared error of its smoothed variance."""
    gamma, phi, sigma = DESIGNS[design]
    truth = {"mu": gamma / (1 - phi), "phi": phi, "sigma": sigma}
    simulated = simulate(MODEL, truth, LENGTH, np.random.default_rng([design, seed]))
    sample = from_returns(simulated.returns, unit="decimal")
    sampled = fit(sample, MODEL, seed)
    points = {TRUTH: {name: np.array([value]) for name, value in truth.items()}, DEFAULT: point_of(sampled.parameters)}
    for name, options in METHODS.items():
        if PRINTED[name][design]:
            try:
                points[name] = point_of(estimate(sample, MODEL, seed, **options).parameters)
            except EstimationError:
                continue

    def error(path: VolatilityPath) -> float:
        variances = np.exp(path.log_variance_mean + path.log_variance_sd**2 / 2)
        return float(np.mean((variances - np.exp(simulated.log_variance))[SCORED] ** 2))

    errors = {name: error(kalman_path(sample, MODEL, points[name])) for name in PRINTED_SMOOTHING if name in points}
    estimates = {name: [*(p["mu"] * (1 - p["phi"])), *p["phi"], *p["sigma"]] for name, p in points.items()}
    return estimates, errors | {OWN_PATH: error(sampled.smoothed)}


def reproduce(study: Study) -> None:
    seeds = range(study.replications)
    runs = [list(study.pool.map(partial(replicate, design), seeds)) for design in range(len(DESIGNS))]
    rows = [
        [f"{truth[1]}", name, *_accuracy(printed[design], truth, [each[name] for each, _ in own if name in each])]
        for design, (truth, own) in enumerate(zip(DESIGNS, runs, strict=True))
        for name, printed in PRINTED.items()
        if name in own[0][0] or printed[design]
    ]
    header = ["True phi", "Method", "gamma", "phi", "sigma", "Fits"]
    print_table("Table 3.1: mean (root mean squared error), paper / ours", header, rows)

    def smoothing(name: str, printed: float | None, own: list[Replicate]) -> str:
        squares = np.array([errors[name] for _, errors in own if name in errors]) * 1e8
        root = np.sqrt(squares.mean())
        return f"{beside(printed, root, '.2f')} ± {squares.std() / np.sqrt(squares.size) / (2 * root):.2f}"

    rows = [
        [name, *(smoothing(name, *each) for each in zip(printed, runs, strict=True))]
        for name, printed in PRINTED_SMOOTHING.items()
    ]
    header = ["Kalman smoother at", *(f"phi = {phi}" for _, phi, _ in DESIGNS)]
    print_table("Table 3.2: root mean squared error of the variance, times 10,000, paper / ours", header, rows)


def _accuracy(printed: str | None, truth: tuple[float, ...], estimates: list[list[float]]) -> list[str]:
    figures = printed.split() if printed else []
    theirs = [f"{mean} ({error})" for mean, error in zip(figures[::2], figures[1::2], strict=True)] or [None] * 3
    means, errors = np.mean(estimates, axis=0), np.sqrt(np.mean(np.square(np.array(estimates) - truth), axis=0))
    cells = [f"{beside(own, mean)} ({error:.3f})" for own, mean, error in zip(theirs, means, errors, strict=True)]
    return [*cells, str(len(estimates))]
