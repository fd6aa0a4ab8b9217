"""The Skew-GED model's posterior by brute quadrature, sharing no code with the engine.

nu and skew can lie on a horseshoe, whose thin arms an importance sampler easily misses. Here they run over a full
lattice, and the other parameters over one wide set of Sobol points. The priors are the defaults, with mu ~ N(0, 20).
"""

import argparse
from pathlib import Path

import numba
import numpy as np
from scipy import integrate, special, stats

NUS, SKEWS = np.arange(1.05, 4, 0.1), np.arange(-4.95, 5, 0.1)
SPACING, HALF_RANGE, POINTS = 0.1, 4.5, 128
# A cell this far below the best one, at the centre of the other parameters, is skipped.
NEGLIGIBLE = 13


@numba.njit(fastmath=True)
def log_likelihood(densities: np.ndarray, nodes: np.ndarray, mu: float, phi: float, sigma: float) -> float:
    moves = np.exp(-0.5 * ((nodes[None, :] - mu - phi * (nodes[:, None] - mu)) / sigma) ** 2)
    moves = np.where(moves > 1e-30, moves, 0.0) * SPACING / (sigma * np.sqrt(2 * np.pi))
    sd = sigma / np.sqrt(1 - phi**2)
    mass, total = np.exp(-0.5 * ((nodes - mu) / sd) ** 2) * SPACING / (sd * np.sqrt(2 * np.pi)), 0.0
    for row in densities:
        mass = mass * row + 1e-100
        total += np.log(mass.sum())
        mass = (mass / mass.sum()) @ moves
    return total


def return_densities(returns: np.ndarray, nodes: np.ndarray, nu: float, skew: float) -> np.ndarray:
    ged, x = stats.gennorm(nu, scale=2 ** (1 / nu)), np.linspace(-60, 60, 48_001)
    density = 2 * ged.cdf(skew * x) * ged.pdf(x)
    mean = integrate.simpson(x * density, x=x)
    sd, volatility = np.sqrt(integrate.simpson((x - mean) ** 2 * density, x=x)), np.exp(nodes / 2)
    return sd * np.interp(mean + sd * returns[:, None] / volatility, x, density) / volatility


def process_points(centre: list[float], spread: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Rows of mu, phi and sigma, and the log of their prior density over the density that they come from."""
    mu, phi, sigma = centre
    law, mixing = stats.t(6), np.array([[1, 0, 0], [0, 1, 0], [0, -0.75, 0.66]]) * np.array(spread)[:, None]
    standard = law.ppf(stats.qmc.Sobol(3, seed=0).random(POINTS))
    # The data trade phi against sigma.
    x = np.array([mu, np.arctanh(phi), np.log(sigma)]) + standard @ mixing.T
    log_source = law.logpdf(standard).sum(axis=1) - np.log(np.linalg.det(mixing))
    mu, phi, sigma = x[:, 0], np.tanh(x[:, 1]), np.exp(x[:, 2])
    log_prior = stats.norm(0, np.sqrt(20)).logpdf(mu) + stats.beta(20, 1.5, -1, 2).logpdf(phi) + np.log(1 - phi**2)
    log_prior += stats.invgamma(2.5, scale=0.025).logpdf(sigma**2) + np.log(2 * sigma**2)
    # The nodes cannot resolve a smaller sigma, so the posterior must lie well above it.
    resolved = sigma > 0.7 * SPACING
    return np.column_stack([mu, phi, sigma])[resolved], (log_prior - log_source)[resolved]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="a CSV file with a column `return`")
    parser.add_argument("centre", type=float, nargs=3, help="rough values of mu, phi and sigma")
    options = parser.parse_args()
    returns = np.genfromtxt(options.file, delimiter=",", names=True)["return_"]
    returns, nodes = returns - returns.mean(), options.centre[0] + np.arange(-HALF_RANGE, HALF_RANGE, SPACING)

    cells = np.array([(nu, skew) for nu in NUS for skew in SKEWS])
    rough = np.array([log_likelihood(return_densities(returns, nodes, *c), nodes, *options.centre) for c in cells])
    cells = cells[rough > rough.max() - NEGLIGIBLE]
    points, log_ratios = process_points(options.centre, [0.18, 0.24, 0.24])
    log_masses = np.empty((len(cells), len(points)))
    for index, cell in enumerate(cells):
        densities = return_densities(returns, nodes, *cell)
        log_masses[index] = log_ratios + [log_likelihood(densities, nodes, *point) for point in points]

    total = special.logsumexp(log_masses)
    print(f"log marginal likelihood {total + np.log(0.1 / 4 * 0.1 / 10 / POINTS):.3f}")
    masses = np.exp(log_masses - total)
    for names, values, weights in [("mu phi sigma", points, masses.sum(0)), ("nu skew", cells, masses.sum(1))]:
        for name, column in zip(names.split(), values.T, strict=True):
            mean = weights @ column
            print(f"{name}: mean {mean:.4f}, sd {np.sqrt(weights @ (column - mean) ** 2):.4f}")


if __name__ == "__main__":
    main()
