import numpy as np
import pytest
from scipy import stats

from volserve.estimation.inference.marginal.proposal import StudentMixture
from volserve.estimation.numerics.normal_mixtures import NormalMixture

PARTS = [
    (0.7, stats.multivariate_t([0, 1], [[1, 0.8], [0.8, 2]], df=15)),
    (0.3, stats.multivariate_t([3, -1], [[4, -1], [-1, 0.5]], df=4)),
]
MIXTURE = StudentMixture.blend(
    [
        (share, StudentMixture.of(NormalMixture(np.ones(1), part.loc[None], part.shape[None]), part.df))
        for share, part in PARTS
    ]
)


def test_the_density_is_that_of_scipys_t_laws():
    points = np.random.default_rng(1).normal(0, 5, (100, 2))
    assert MIXTURE.log_density(points) == pytest.approx(np.log(sum(share * part.pdf(points) for share, part in PARTS)))


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, -1)])
def test_draws_follow_the_density(direction):
    def below(x):
        return sum(
            share * stats.t.cdf(x, part.df, part.loc @ direction, np.sqrt(direction @ part.shape @ direction))
            for share, part in PARTS
        )

    assert stats.kstest(MIXTURE.draw(np.random.default_rng(1), 50_000) @ direction, below).pvalue > 1e-3
