import numpy as np

from volserve.estimation.numerics.thinning import representative


def test_any_first_few_beat_a_random_subset():
    rng = np.random.default_rng(1)
    x = rng.standard_normal(4000)
    draws = {"a": np.exp(x / 3), "b": 0.7 * x + rng.standard_t(8, 4000), "c": rng.uniform(size=4000)}
    chosen = representative(draws, 128)
    assert set(zip(*chosen.values(), strict=True)) <= set(zip(*draws.values(), strict=True))
    for count in (16, 128):
        for function in (lambda d: d["a"], lambda d: d["b"], lambda d: d["a"] * d["c"] + d["b"] / 4):
            miss = function(chosen)[:count].mean() - function(draws).mean()
            assert abs(miss) < 0.6 * function(draws).std() / np.sqrt(count)


def test_fewer_draws_than_asked_for_are_all_kept():
    assert sorted(representative({"a": np.arange(6.0).reshape(2, 3)}, 128)["a"]) == [0, 1, 2, 3, 4, 5]
