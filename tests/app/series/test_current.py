"""A series' current fit, and its daily update."""

from itertools import pairwise

import pytest

from tests.support.fits import TRUTH, problem, read_csv, run
from tests.support.series import DATES, PRICES, append, codes, create_series, get, rows


def test_an_experiment_never_replaces_the_current_fit_unless_it_is_pinned(client):
    url, series = create_series(client)
    assert "no current fit" in problem(client.get(f"{url}/risk"), 404)
    asked = {"series_id": series["id"], "seed": 1}
    older, whole = run(client, asked | {"method": "ml"}), run(client, asked)
    experiments = [{"fixed": TRUTH}, {"from_date": DATES[100]}, {"draws": 80}, {"sampling": "weekly", "fixed": TRUTH}]
    *_, weekly = (run(client, asked | each) for each in experiments)
    latest = get(client, f"{url}/latest-fit")
    assert (latest["id"], latest["chosen_as"], latest["new_returns"]) == (whole["id"], "latest", 0)
    assert get(client, f"{url}/risk")["rows"] == get(client, f"/v1/fits/{whole['id']}/risk")["rows"]

    get(client, url, "PATCH", json={"pinned_fit_id": weekly["id"]})
    append(client, url, rows(301, 308))
    risk = get(client, f"{url}/risk")
    assert (risk["fit_id"], risk["origin"], risk["update"]["new_returns"]) == (weekly["id"], DATES[304], 1)
    for job in (weekly, whole):
        client.delete(f"/v1/fits/{job['id']}")
    assert get(client, f"{url}/latest-fit")["id"] == older["id"]
    other, _ = create_series(client)
    assert "no fit of this series" in problem(client.patch(other, json={"pinned_fit_id": older["id"]}), 422)


@pytest.mark.parametrize("options", [{}, {"prefilter": True, "prefilter_lags": 1, "unit": "decimal"}])
def test_every_answer_moves_to_the_new_last_day(client, options):
    url, series = create_series(client)
    asked = {"series_id": series["id"], "seed": 1, **options}
    job = run(client, asked)
    append(client, url, rows(301, 306))
    answers = {route: get(client, f"{url}/{route}") for route in ("risk", "forecast", "option-inputs", "volatility")}
    for route, answer in answers.items():
        assert (answer["fit_id"], answer["update"]["new_returns"], answer["update"]["refit_due"]) == (
            job["id"],
            5,
            False,
        )
        assert (answer["dates"][-1] if route == "volatility" else answer["origin"]) == DATES[305]
    assert read_csv(client.get(f"{url}/volatility?kind=filtered&format=csv"))[-1]["dates"] == DATES[305]
    refit, tolerance = f"/v1/fits/{run(client, asked)['id']}", 0.05 if options else 0.015
    assert answers["forecast"]["volatility"] == pytest.approx(
        get(client, f"{refit}/forecast")["volatility"], rel=tolerance
    )
    assert answers["volatility"]["mean"] == pytest.approx(get(client, f"{refit}/volatility")["mean"], rel=tolerance)


def test_a_correction_filters_again_and_calls_for_a_refit(client):
    url, series = create_series(client)
    run(client, {"series_id": series["id"], "seed": 1})
    before = get(client, f"{url}/risk")
    append(client, url, {"dates": [DATES[300]], "prices": [PRICES[300] * 0.95]}, correction=True)
    after = get(client, f"{url}/risk")
    assert (codes(before), codes(after), after["update"]["refit_due"]) == ([], ["refit_due"], True)
    assert after["rows"][0]["var"] > 1.3 * before["rows"][0]["var"]
    assert get(client, f"{url}/latest-fit")["data_changed"]
    assert len(get(client, f"{url}/volatility")["mean"]) == 300


def test_a_split_is_named_beside_the_risk_that_it_drives(client):
    url, series = create_series(client)
    run(client, {"series_id": series["id"], "seed": 1})
    assert codes(append(client, url, {"dates": [DATES[301]], "prices": [PRICES[301] / 2]})) == ["possible_split"]
    assert codes(get(client, f"{url}/risk")) == ["possible_split", "implausible", "refit_due"]


def test_a_unit_that_is_declared_later_serves_the_current_fit(client):
    returns = [100 * (b / a - 1) for a, b in pairwise(PRICES[:200])]
    url, series = create_series(client, {"dates": DATES[:199], "returns": returns})
    run(client, {"series_id": series["id"], "method": "ml"})
    assert "`unit`" in problem(client.get(f"{url}/risk?position=100"), 422)
    assert not get(client, url, "PATCH", json={"unit": "percent"})["unit_assumed"]
    assert 0 < get(client, f"{url}/risk?position=100")["rows"][0]["money_var"] < 10
