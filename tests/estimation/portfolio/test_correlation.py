import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from volserve.estimation.portfolio.correlation import Memory, moving_correlations, pairwise_correlation, root_of

MEMORY = Memory((0.9, 0.99), (0.3, 0.4))


def ragged_scores(seed, size=120, missing=0.2):
    rng = np.random.default_rng(seed)
    scores = rng.standard_normal((size, 4)) @ rng.standard_normal((4, 4))
    return np.where(rng.random(scores.shape) < missing, np.nan, scores)


def plain_correlation(scores, known, origin, i, j):
    def average(values):
        values = np.where(np.isnan(scores[:, i] * scores[:, j]), 0, values)
        mixed = (1 - sum(MEMORY.weights)) * values[:known].mean()
        for decay, weight in zip(MEMORY.decays, MEMORY.weights, strict=True):
            moving = values[:known].mean()
            for value in values[:origin]:
                moving = decay * moving + (1 - decay) * value
            mixed += weight * moving
        return mixed

    return average(scores[:, i] * scores[:, j]) / np.sqrt(average(scores[:, i] ** 2) * average(scores[:, j] ** 2))


def test_it_is_the_plain_recursion_over_the_periods_that_a_pair_shares():
    scores, origins = ragged_scores(0), range(100, 121)
    for origin, found in zip(origins, moving_correlations(scores, 100, origins, MEMORY), strict=True):
        expected = [[plain_correlation(scores, 100, origin, i, j) for j in range(4)] for i in range(4)]
        assert found == pytest.approx(np.array(expected))


def test_shrinkage_leaves_a_young_near_twin_alone():
    rng = np.random.default_rng(1)
    first, noise, other = rng.standard_normal((3, 2000))
    young = np.where(np.arange(2000) < 1800, np.nan, first + 0.05 * noise)
    scores = np.column_stack([first, young, other + 0.3 * first])
    plain, shrunk = (next(moving_correlations(scores, 2000, range(2000, 2001), Memory((), (), s))) for s in (0, 0.3))
    assert 1 - shrunk[0, 1] < 1.7 * 0.05**2 / 2 * 1.3
    assert shrunk[0, 2] == pytest.approx(plain[0, 2] * (0.7 + 0.3 * plain[0, 2] ** 2))


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.floats(0, 0.7))
def test_the_root_always_gives_a_correlation_matrix_and_keeps_a_valid_one(seed, missing):
    correlation = pairwise_correlation(ragged_scores(seed, 40, missing))
    mended = root_of(correlation) @ root_of(correlation).T
    assert mended.diagonal() == pytest.approx(1)
    assert np.linalg.eigvalsh(mended).min() > -1e-12
    if np.linalg.eigvalsh(correlation).min() > 0:
        assert mended == pytest.approx(correlation)
