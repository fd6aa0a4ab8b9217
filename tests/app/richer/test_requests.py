"""How a request's model and columns are resolved, and refused."""

import pytest

from tests.support.columns import VARIANCE, VOLUME, W, X, full_rows, posted_rows
from tests.support.fits import problem, submit
from tests.support.series import DATES, PRICES, create_series, get, rows
from volserve.estimation.model.specification import PARTS, Model

HOLED = [*X[:9], None, *X[10:]]


def chosen(model, *names):
    return [model[name] for name in names]


def test_a_model_uses_what_was_posted_unless_it_selects(client):
    fields = ("mean", "regressors", "volatility_regressors", "volume", "realized_variance")
    request = submit(client, posted_rows())["request"]
    assert chosen(request["model"], *fields) == ["estimated", ["x"], ["w"], "normal", True]
    assert submit(client, posted_rows() | request)["request"] == request

    body = rows() | {"regressors": {"x": X}, "models": [{}, {"regressors": []}, {"regressors": [], "ar": 1}]}
    comparison = get(client, "/v1/comparisons", "POST", json=body)
    found = [chosen(model, "mean", "regressors") for model in comparison["request"]["models"]]
    assert get(client, f"/v1/jobs/{comparison['id']}")["request"] == comparison["request"]
    assert found == [["estimated", ["x"]], ["sample", []], ["estimated", []]]
    fits = get(client, f"/v1/fits?parent_id={comparison['id']}")["items"]
    assert sorted(len(get(client, f"/v1/fits/{fit['id']}/returns")["regressors"]) for fit in fits) == [0, 0, 1]


def test_a_comparison_repeats_though_its_models_have_different_default_priors(client):
    body = rows() | {"volatility_regressors": {"w": [5 + w for w in W]}, "models": [{}, {"volatility_regressors": []}]}

    def priors(job):
        fits = get(client, f"/v1/fits?parent_id={job['id']}")["items"]
        return sorted(fit["request"]["priors"]["mu"]["sd"] for fit in fits)

    first = get(client, "/v1/comparisons", "POST", json=body)
    assert len(set(priors(first))) == 2
    assert priors(get(client, "/v1/comparisons", "POST", json=body | first["request"])) == priors(first)


def test_columns_follow_their_rows_through_sorting_gaps_and_the_prefilter(client):
    prices, volume = [*PRICES[:5], None, *PRICES[6:]], [*VOLUME[:-1], None]
    body = {
        "dates": DATES[::-1],
        "prices": prices[::-1],
        "volume": volume[::-1],
        "volatility_regressors": {"w": W[::-1]},
    }
    job = submit(client, body | {"prefilter": True, "prefilter_lags": 2})
    seen, kept = get(client, f"/v1/fits/{job['id']}/returns"), [3, 4, *range(6, len(DATES))]
    assert seen["dates"] == [DATES[k] for k in kept]
    assert (seen["volume"], seen["regressors"]) == ([volume[k] for k in kept], {"w": [W[k] for k in kept]})


def test_an_idempotency_key_covers_the_columns_and_what_each_model_selects(client):
    def post(regressors, models):
        body = rows() | {"regressors": regressors, "models": models}
        return client.post("/v1/comparisons", json=body, headers={"Idempotency-Key": "columns"})

    models = [{}, {"regressors": []}]
    assert post({"x": X, "w": W}, models).json()["id"] == post({"w": W, "x": X}, models).json()["id"]
    assert "different body" in problem(post({"x": W, "w": X}, models), 422)
    assert "different body" in problem(post({"x": X, "w": W}, models[::-1]), 422)


@pytest.mark.parametrize(
    ("route", "fields", "words"),
    [
        ("fits", {"regressors": {"x": X[1:]}}, "the regressor `x` has 400 values"),
        ("fits", {"regressors": {"x": HOLED}}, f"`x` is missing for 1 of the returns, first at {DATES[9]}"),
        ("fits", {"regressors": {"x": [1] * 401}}, "`x` is constant"),
        ("fits", {"regressors": {"x": X, "y": [2 * x for x in X]}}, "`y` is collinear with the regressor `x`"),
        ("fits", {"regressors": {"../x": X}}, "cannot name a regressor"),
        ("fits", {"regressors": {"x": X}, "volatility_regressors": {"x": W}}, "both have `x`"),
        ("fits", {"regressors": {"x": X}, "model": {"regressors": []}}, "the regressor `x`, which the model does not"),
        ("fits", {"regressors": {"x": X}, "model": {"mean": "sample"}}, "sample mean is not the intercept"),
        (
            "fits",
            {"volume": [-1, *VOLUME[1:]], "dates": DATES[::-1]},
            "`volume` cannot be negative, but it is -1 at index 0",
        ),
        ("fits", {"volume": VOLUME, "model": {"volume": False}}, "posts `volume`"),
        ("fits", {"model": {"volume": VOLUME}}, "beside the returns"),
        ("fits", {"model": {"realized_variance": VARIANCE}}, "beside the returns"),
        ("fits", {"model": {"regressors": {"x": X}}}, "`model.regressors`: Send a list of names"),
        ("fits", {"calendar": ["weekend"]}, "`calendar` describes the model. Put it inside `model`"),
        ("fits", {"regressors": ["x"]}, "`regressors` describes the model"),
        ("backtests", {"volume": True}, "`volume` describes the model"),
        ("fits", {"model": {"realized_variance": True}}, "`realized_variance`, which the data lack"),
        ("fits", {"model": {"calendar": ["weekend"]}, "dates": None}, "Send `dates`"),
        ("fits", {"model": {"ar": 1}, "prefilter": True}, "a mean of its own"),
        (
            "fits",
            {"model": {"volatility": "switching"}, "method": "gmm"},
            "gmm does not estimate models with switching",
        ),
        ("comparisons", {"volume": VOLUME, "models": [{}, {"volume": False}]}, "different data"),
        ("comparisons", {"models": [{}, {"in_mean": True}], "prefilter": True}, "a mean of its own"),
        ("backtests", {"volume": VOLUME, "model": {"volume": False}, "start": 200}, "posts `volume`"),
        ("backtests", {"regressors": {"x": [*X[:-1], None]}, "start": 200}, "`x` is missing"),
        ("backtests", {"regressors": {"x": [0] * 300 + X[300:]}, "start": 200}, "before `start`"),
    ],
)
def test_a_refusal_names_the_column(client, route, fields, words):
    assert words in problem(client.post(f"/v1/{route}", json=rows() | fields), 422)


def test_of_a_series_a_model_uses_only_what_it_names(client):
    _, series = create_series(client, full_rows())
    asked = {"series_id": series["id"]}
    for model, regressors, volume in (
        ({}, {}, None),
        ({"regressors": ["w"], "volume": True}, {"w": W[1:]}, VOLUME[1:]),
    ):
        seen = get(client, f"/v1/fits/{submit(client, asked | {'model': model})['id']}/returns")
        assert (seen["regressors"], seen["volume"], seen["realized_variance"]) == (regressors, volume, None)
    for fields, words in (
        ({"model": {"regressors": ["y"]}}, "`y`, which the series lacks"),
        ({"model": {"regressors": ["x"]}, "sampling": "weekly"}, "`x` cannot be resampled"),
        ({"realized_variance": VARIANCE}, "both `series_id` and `realized_variance`"),
    ):
        assert words in problem(client.post("/v1/fits", json=asked | fields), 422)


def test_a_schedule_is_refused_for_its_options_alone(client):
    def post(**task):
        return client.post("/v1/schedules", json={"cron": "0 0 1 1 *", "tags": ["none"], "paused": True, **task})

    every_day = {"calendar": ["weekend", "days_closed", "weekday", "saturday", "sunday"]}
    for model in (every_day, {"calendar": ["month"], "regressors": ["a"], "volume": "poisson"}, {"ma": 1}):
        assert post(fit={"model": model}).json()["fit"]["model"]["mean"] == "estimated"
    assert "resampled" in problem(post(fit={"model": {"regressors": ["a"]}, "sampling": "weekly"}), 422)
    assert "of its own" in problem(post(fit={"model": {"ar": 1}, "prefilter": True}), 422)
    assert "different data" in problem(post(comparison={"models": [{}, {"realized_variance": True}]}), 422)


def test_the_catalogue_lists_every_part_and_its_parameters(client):
    catalogue = get(client, "/v1/models")
    parts = {each["name"]: each["parameters"] for each in catalogue["parts"]}
    assert list(parts) == list(PARTS)
    assert (parts["switching"], parts["calendar"]) == (["shift", "stay_low", "stay_high"], ["b_<name>", "c_<name>"])
    fullest = Model(leverage=True, mean="estimated", ar=5, ma=5, volatility="two_factor", volume="poisson")
    assert set(fullest.parameter_names) <= {each["name"] for each in catalogue["parameters"]}
    assert {tuple(each["parts"]) for each in catalogue["combinations"] if each["method"] == "ml"} == {tuple(PARTS)}


def test_a_route_takes_exactly_the_parts_that_the_catalogue_lists(client):
    highs, lows = ([price * (1 + sign * 0.01 * (1 + k % 5)) for k, price in enumerate(PRICES)] for sign in (1, -1))
    asking = {
        "estimated_mean": {"model": {"mean": "estimated"}},
        "regressors": {"model": {"mean": "zero"}, "regressors": {"x": X}},
        "arma": {"model": {"mean": "zero", "ar": 1, "ma": 1}},
        "in_mean": {"model": {"mean": "zero", "in_mean": True}},
        "volatility_regressors": {"volatility_regressors": {"w": W}},
        "calendar": {"model": {"mean": "zero", "calendar": ["weekend"]}},
        "two_factor": {"model": {"volatility": "two_factor"}},
        "switching": {"model": {"volatility": "switching"}},
        "volume": {"volume": VOLUME},
        "realized_variance": {"realized_variance": VARIANCE},
        "range": {"model": {"range": True}, "high": highs, "low": lows},
    }
    assert list(asking) == list(PARTS)
    for each in get(client, "/v1/models")["combinations"]:
        if (each["errors"], each["leverage"]) == ("normal", False):
            route = rows() | {"method": each["method"], "sampler": each["sampler"]}
            statuses = {part: client.post("/v1/fits", json=route | asking[part]).status_code for part in PARTS}
            assert statuses == {part: 202 if part in each["parts"] else 422 for part in PARTS}, each
