"""One of everything that a team can own, small and quick to compute."""

from tests.support.books import BOOK
from tests.support.fits import QUICK, TRUTH
from tests.support.series import DATES, create_series, get, rows

SAMPLING = {"draws": 2000, "seed": 1}
HOOK_URL = "http://127.0.0.1:9/in"
MODELS = [{"errors": "normal"}, {"errors": "t"}]


def make_one_of_each(client, work, hook_url=HOOK_URL):
    """Their ids, by the collection's name in the routes. `work` returns once the queued jobs have run."""

    def post(route, body=None, **options):
        return get(client, f"/v1/{route}", "POST", json=body, **options)["id"]

    series = create_series(client, rows(0, 151), name="private name", tag="book")[1]["id"]
    ids = {
        "series": series,
        "fits": post("fits", {"series_id": series, **SAMPLING}, headers={"Idempotency-Key": "mine"}),
        "comparisons": post("comparisons", {"series_id": series, "models": MODELS, **SAMPLING}),
        "backtests": post("backtests", {"series_id": series, "start": 120, "fixed": TRUTH, "seed": 1}),
        "analyses": post("analyses", {"kind": "unit_root", "series": {"a": series}, "lags": 0}),
        "schedules": post("schedules", {"cron": "0 0 29 2 *", "tags": ["book"], "fit": SAMPLING}),
    }
    ids["runs"] = post(f"schedules/{ids['schedules']}/run")
    other = create_series(client, {"dates": DATES[:151], "prices": BOOK["A"][:151]}, name="other")[1]["id"]
    ids["portfolios"] = post("portfolios", {"name": "fund", "positions": [{"series": other, "value": 1}]})
    ids["joint-fits"] = post(f"portfolios/{ids['portfolios']}/fit")
    ids["joint-backtests"] = post("joint-backtests", {"portfolio_id": "fund", "start": 140})
    work()
    # Paused, so that nothing is sent to it.
    ids["webhooks"] = post("webhooks", {"url": hook_url, "paused": True})
    ids["events"] = post(f"webhooks/{ids['webhooks']}/test")
    return ids | {"jobs": post("fits", QUICK)}
