import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.tsa.api import VAR
from statsmodels.tsa.coint_tables import c_sja, c_sjt
from statsmodels.tsa.stattools import adfuller
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen

from studies.analyses import analyse, autoregression
from volserve.estimation.analyses.rank_laws import gamma_p_value, moments
from volserve.estimation.errors import EstimationError


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("lag_choice", ["aic", "bic", "testing"])
def test_the_order_of_integration_is_recovered_in_any_unit(rng, lag_choice):
    noise, walk = autoregression(rng, 0.5), autoregression(rng)
    columns = 1e-8 * noise, 1e9 + walk, autoregression(rng).cumsum(), noise + 0.1 * np.arange(noise.size)
    found = analyse("unit_root", *columns, lag_choice=lag_choice)
    assert [each["order_of_integration"] for each in found["columns"].values()] == [0, 1, 2, 0]
    assert [each["is_trend_stationary"] for each in found["columns"].values()] == [False, False, False, True]


def test_the_unit_root_statistics_are_those_of_plain_regressions(rng):
    y = autoregression(rng, drift=0.1)
    trend, constant, none = analyse("unit_root", y, lags=2)["tests"][:3]
    for row, regression in ((trend, "ct"), (constant, "c"), (none, "n")):
        assert row["adf_statistic"] == pytest.approx(adfuller(y, 2, regression, None, result_object=False)[0])
    changes = np.diff(y)
    lagged = np.column_stack([changes[1:-1], changes[:-2]])
    wide = sm.OLS(changes[2:], np.column_stack([lagged, np.ones(len(lagged)), y[2:-1]])).fit()
    assert constant["joint_statistic"] == pytest.approx(wide.compare_f_test(sm.OLS(changes[2:], lagged).fit())[0])


@pytest.mark.parametrize(("deterministic", "order"), [("none", -1), ("drift", 0)])
def test_the_gamma_laws_meet_the_published_critical_values(deterministic, order):
    for roots in range(1, 13):
        for table, is_trace in ((c_sjt, True), (c_sja, False)):
            law = moments(deterministic, roots, is_trace=is_trace)
            assert gamma_p_value(table(roots, order)[1], *law) == pytest.approx(0.05, abs=0.008)


@pytest.mark.parametrize(
    ("deterministic", "traces", "largest"),
    [
        # At 5%, from MacKinnon, Haug and Michelis (1999).
        ("constant", [9.16, 20.26, 35.19, 54.08], [9.16, 15.89, 22.30, 28.59]),
        ("trend", [12.52, 25.87, 42.92, 63.88], [12.52, 19.39, 25.82, 32.12]),
    ],
)
def test_those_with_a_term_within_the_relations_do_too(deterministic, traces, largest):
    for values, is_trace in ((traces, True), (largest, False)):
        found = [gamma_p_value(x, *moments(deterministic, k + 1, is_trace=is_trace)) for k, x in enumerate(values)]
        assert found == pytest.approx([0.05] * 4, abs=0.006)


def related(rng, size=600):
    common = autoregression(rng, size=size)
    return 30 * (2 * common + autoregression(rng, 0.5, size=size)) + 7, common, autoregression(rng, size=size)


@pytest.mark.parametrize(("ours", "theirs"), [("none", "n"), ("constant", "ci"), ("drift", "co"), ("trend", "coli")])
def test_vectors_and_adjustments_are_those_of_statsmodels(rng, ours, theirs):
    columns = related(rng)
    found = analyse("cointegration", *columns, lags=3, deterministic=ours)
    fit = VECM(np.column_stack(columns), k_ar_diff=2, coint_rank=found["rank"], deterministic=theirs).fit()
    [relation] = found["relations"]
    assert list(relation["vector"].values()) == pytest.approx(fit.beta[:, 0], rel=1e-6)
    assert list(relation["adjustment"].values()) == pytest.approx(fit.alpha[:, 0], rel=1e-6)
    assert relation["trend"] == pytest.approx(fit.det_coef_coint[0, 0] if ours == "trend" else 0, rel=1e-5)


def test_the_trace_is_that_of_statsmodels_with_the_correction(rng):
    columns = related(rng)
    traces = [row["trace"] for row in analyse("cointegration", *columns, lags=3, deterministic="drift")["johansen"]]
    assert traces == pytest.approx(coint_johansen(np.column_stack(columns), 0, 2).lr1 * (597 - 9) / 597)


def test_a_relation_is_recovered_and_is_not_solved_for_a_column_outside_it(rng):
    first, second, apart = related(rng, 3000)
    found = analyse("cointegration", apart, first, second)
    [relation] = found["relations"]
    assert relation["vector"] == pytest.approx({"a": 0, "b": 1, "c": -60}, abs=0.3)
    assert relation["adjustment"]["b"] - 60 * relation["adjustment"]["c"] == pytest.approx(-0.5, abs=0.06)
    assert found["engle_granger"][1]["p_value"] < 0.001


def test_a_stationary_column_is_named_as_a_relation_by_itself(rng):
    found = analyse("cointegration", autoregression(rng), autoregression(rng, 0.3))
    assert (found["rank"], found["codes"]) == (1, ["not_integrated"])


@pytest.mark.parametrize("kind", ["unit_root", "cointegration", "causality"])
def test_a_column_that_hardly_changes_fails_by_name(rng, kind):
    with pytest.raises(EstimationError, match="lags of the column `b` are collinear"):
        analyse(kind, autoregression(rng, size=60), 5 + np.eye(60)[7])


def driven(rng, size=800):
    shocks = rng.standard_normal((2, size))
    return shocks[0].cumsum(), 100 * (shocks[1] + 0.5 * np.roll(shocks[0], 2)).cumsum()


@pytest.mark.parametrize("lag_choice", ["aic", "bic", "testing"])
def test_the_direction_and_the_lags_are_recovered(rng, lag_choice):
    found = analyse("causality", *driven(rng), lag_choice=lag_choice, max_lags=5)
    assert (found["lags"], found["max_integration"]) == (3, 1)
    assert found["conclusion"].endswith("a helps to predict b.")


def test_the_causality_tests_are_those_of_a_plain_regression(rng):
    values = np.column_stack(driven(rng))
    test = analyse("causality", *values.T, lags=2, max_integration=2)["tests"][1]
    design = sm.add_constant(sm.tsa.lagmat(values, 4, trim="both"))
    wide, tested = sm.OLS(values[4:, 0], design), np.eye(9)[[2, 4]]
    narrow = sm.OLS(values[4:, 0], np.delete(design, [2, 4], axis=1)).fit()
    assert (test["cause"], test["effect"]) == ("b", "a")
    assert test["statistic"] == pytest.approx(wide.fit().wald_test(tested, use_f=False, scalar=True).statistic)
    assert test["robust_p_value"] == pytest.approx(wide.fit(cov_type="HC3").wald_test(tested, scalar=True).pvalue)
    assert test["lr_statistic"] == pytest.approx(wide.fit().df_resid * np.log(narrow.ssr / wide.fit().ssr))


def test_responses_are_in_each_columns_own_unit_and_hold_the_truth(rng):
    values = np.column_stack(driven(rng))
    rows = analyse("causality", *values.T, lags=3, steps=4)["responses"]
    own = [row for row in rows if (row["impulse"], row["response"]) == ("a", "b")]
    fit = VAR(values).fit(3)
    assert [row["value"] for row in own] == pytest.approx(fit.irf(4).orth_irfs[:, 1, 0])
    assert [row["upper"] - row["value"] for row in own] == pytest.approx(1.96 * fit.irf(4).stderr(True)[:, 1, 0], 1e-4)
    assert [row["variance_share"] for row in own] == pytest.approx(fit.fevd(5).decomp[1, :, 0])
    assert all(row["lower"] < truth < row["upper"] for row, truth in zip(own, [0, 0, 50, 50, 50], strict=True))
