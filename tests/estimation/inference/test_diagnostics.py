import numpy as np
import pytest
from scipy import signal, stats

from volserve.estimation.inference.convergence import diagnose, pareto_tail, shortfalls

INDEPENDENT = np.random.default_rng(1).standard_normal((4, 5000))


def faults(chains):
    return "; ".join(shortfalls({"mu": diagnose(INDEPENDENT), "phi": diagnose(chains)}))


@pytest.mark.parametrize("persistence", [0.0, 0.8])
def test_the_effective_size_is_that_of_an_autoregression(persistence):
    chains = signal.lfilter([1], [1, -persistence], INDEPENDENT)
    assert diagnose(chains).mean_ess == pytest.approx(chains.size * (1 - persistence) / (1 + persistence), rel=0.15)
    assert faults(chains) == ""


@pytest.mark.parametrize(
    "chains",
    [
        pytest.param(np.full((4, 1000), 0.97), id="never moved"),
        pytest.param(np.tile([[0.1], [0.2], [0.3], [0.4]], 1000), id="each stuck at its start"),
        pytest.param(INDEPENDENT * [[0], [1], [1], [1]], id="one stuck at the mean"),
        pytest.param(INDEPENDENT + np.array([[1], [0], [0], [0]]), id="one elsewhere"),
        pytest.param(INDEPENDENT[:1] + np.linspace(0, 2, 5000), id="a single one that drifts"),
    ],
)
def test_stuck_or_drifting_chains_fall_short(chains):
    assert "the chains disagree on phi" in faults(chains)


def test_short_chains_fall_short_however_well_they_mix():
    assert "effective draws, fewer than 400" in faults(INDEPENDENT[:, :50])


def test_the_diagnostics_do_not_depend_on_the_scale():
    assert vars(diagnose(1e-20 * INDEPENDENT)) == pytest.approx(vars(diagnose(INDEPENDENT)))


@pytest.mark.parametrize("shape", [0.2, 1.0])
def test_the_pareto_tail_is_recovered(shape):
    weights = stats.genpareto(shape).ppf((np.arange(20_000) + 0.5) / 20_000)
    assert pareto_tail(weights) == pytest.approx(shape, abs=0.05)
