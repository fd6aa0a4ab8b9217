"""How a mixture for log z^2 fits: its density, and the moments that it implies for the log squared returns."""

import numpy as np
from scipy import stats

from volserve.estimation.filters.observations import Observations
from volserve.estimation.model.laws.flexible import WEIGHTS, components, log_square_density
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.results import Table

PLACES = np.linspace(-15, 5, 81)
MOMENTS = ["mean", "variance", "skewness", "excess_kurtosis", "autocorrelation_1", "autocorrelation_2"]


def fit_tables(data: Observations, points: Points) -> dict[str, Table]:
    """Tables of the mixture's density and of the moments of log y^2, averaged over points of the law `flexible`.

    They correspond to Mahieu and Schotman's (1994) Figure 3, and Tables 6 and 7. With V = sigma^2 / (1 - phi^2),

        Var log y^2 = V + Var log z^2,    its autocorrelation at lag k = phi^k V / Var log y^2
    """
    fitted = np.exp(log_square_density(PLACES[:, None], points)).mean(axis=1)
    chi_square = np.exp((PLACES - np.exp(PLACES)) / 2) / np.sqrt(2 * np.pi)
    mean, second, third, fourth = _cumulants(points)
    spread, phi = points["sigma"] ** 2 / (1 - points["phi"] ** 2), points["phi"]
    total = second + spread
    implied = [
        points["mu"] + mean,
        total,
        third / total**1.5,
        fourth / total**2,
        *(phi**k * spread / total for k in (1, 2)),
    ]
    noise = [mean, second, third / second**1.5, fourth / second**2, 0 * mean, 0 * mean]

    x = data.log_squares - data.log_squares.mean()
    sample = [data.log_squares.mean() + data.log_variance, x.var(), stats.skew(x), stats.kurtosis(x)]
    sample += [x[k:] @ x[:-k] / (x @ x) for k in (1, 2)]
    columns = {"sample": sample, "implied": implied, "log_square_shock": noise}
    return {
        "density": {
            "log_square_shock": PLACES.tolist(),
            "fitted": fitted.tolist(),
            "log_chi_square": chi_square.tolist(),
        },
        "moments": {
            "moment": list(MOMENTS),
            **{name: [float(np.mean(v)) for v in each] for name, each in columns.items()},
        },
    }


def _cumulants(shape: Points) -> tuple[Floats, Floats, Floats, Floats]:
    means, spreads = components(shape)
    mean, v = means @ WEIGHTS, spreads**2
    d = means - mean[..., None]
    second = (d**2 + v) @ WEIGHTS
    return mean, second, (d**3 + 3 * d * v) @ WEIGHTS, (d**4 + 6 * d**2 * v + 3 * v**2) @ WEIGHTS - 3 * second**2
