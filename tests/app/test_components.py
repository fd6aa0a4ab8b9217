"""A new shock law or measurement is one file and one line: the service learns of it from the registry."""

import json
import subprocess
import sys

import pytest
from scipy import stats

from tests.support.processes import ROOT, environment
from tests.support.toy_components import PREMIUM, SCALE


@pytest.fixture(scope="module")
def found(tmp_path_factory, kernel_cache):
    """In a process of its own, since the service builds its schemas when it is imported."""
    home = tmp_path_factory.mktemp("toy")
    (home / "kernels").symlink_to(kernel_cache)
    command, variables = (
        [sys.executable, "-m", "tests.support.toy_components"],
        environment(VOLSERVE_DATA_DIR=str(home)),
    )
    finished = subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)


def var(answer):
    return answer["risk"]["rows"][0]["var"]


def test_a_new_law_gives_a_fit_and_its_own_quantile_as_the_var(found):
    assert var(found["steady"]) == pytest.approx(stats.logistic.ppf(0.99, scale=SCALE), rel=1e-3)
    phi = found["law"]["result"]["parameters"]["phi"]
    assert (found["law"]["result"]["converged"], phi["lower"] < 0.95 < phi["upper"]) == (True, True)


def test_a_new_measurement_is_read_from_a_file_and_gives_a_fit_and_a_var(found):
    result = found["measurement"]["result"]
    premium = result["parameters"]["premium"]
    assert (result["converged"], premium["estimate"]) == (True, pytest.approx(PREMIUM, abs=3 * premium["sd"]))
    assert var(found["measurement"]) == pytest.approx(2.4 * found["last_volatility"], rel=0.3)


def test_two_gaussian_measurements_have_the_likelihood_that_particles_find(found):
    particles = found["particles"]
    assert found["both"]["request"]["model"]["implied"] is True
    assert particles["grid_log_likelihood"] == pytest.approx(particles["log_likelihood"], abs=4 * particles["se"])


def test_the_catalogue_offers_both_but_only_with_the_methods_that_can_take_them(found):
    catalogue = found["catalogue"]
    [law] = (each for each in catalogue["errors"] if each["name"] == "logistic")
    assert (law["compared_by_default"], catalogue["measurements"][-1]["name"]) == (False, "implied")
    routes = catalogue["combinations"]
    for able in ([c for c in routes if c["errors"] == "logistic"], [c for c in routes if "implied" in c["parts"]]):
        assert {each["sampler"] or each["method"] for each in able} == {"marginal", "marginal_direct", "ml"}
