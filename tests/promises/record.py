"""Records what today's volserve promises: its OpenAPI document, and a sample of its store if the format is new.

python -m tests.promises.record
"""

import json
import lzma
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.promises.breaking import breaking_changes, without_prose
from tests.support.books import BOOK
from tests.support.deployments import Embedded
from tests.support.fits import INTERRUPTIBLE, TRUTH, finish, start
from tests.support.processes import ROOT, wait_until
from tests.support.resources import HOOK_URL, MODELS, SAMPLING
from tests.support.series import DATES, create_series, get, rows

OPENAPI = Path(__file__).with_name("openapi.json")
STORES = Path(__file__).with_name("stores")
_SMALL = SAMPLING | {"draws": 400}
_READ_OF_A_FIT = ("draws", "volatility", "volatility?kind=filtered", "forecast", "risk", "diagnostics")


def record_openapi(document):
    if OPENAPI.exists() and (changes := list(breaking_changes(json.loads(OPENAPI.read_text()), document))):
        sys.exit("These changes would break callers:\n" + "\n".join(changes))
    # A line for each operation and schema, so that a change reads well.
    operations = [f"{json.dumps(path)}: {json.dumps(each)}" for path, each in document["paths"].items()]
    schemas = [f"{json.dumps(name)}: {json.dumps(each)}" for name, each in document["components"]["schemas"].items()]
    parts = ['{"paths": {', ",\n".join(operations), '}, "components": {"schemas": {', ",\n".join(schemas), "}}}\n"]
    OPENAPI.write_text("\n".join(parts))


def record_store(service, revision):
    """Whatever the service offers is stored and read. One job is left unfinished, with the numbers that it must get."""
    client, data, routes = service.client, rows(0, 121), []
    offered = get(client, "/openapi.json")["paths"]

    def post(route, body, *tables, **options):
        url = client.post(f"/v1/{route}", json=body, **options).raise_for_status().headers["Location"]
        wait_until(lambda: get(client, url).get("finished_at", True), 600)
        routes.extend([url, *(f"{url}/{table}" for table in tables)])
        return url.rpartition("/")[2]

    post("fits", data | _SMALL | {"model": {"errors": "t", "leverage": True}}, *_READ_OF_A_FIT, "option-inputs")
    post("fits", data | {"method": "ml"}, "volatility", "risk", headers={"Idempotency-Key": "recorded"})
    post("comparisons", data | _SMALL | {"models": MODELS}, "risk")
    post("backtests", data | {"start": 100, "fixed": TRUTH}, "rows")
    if "/v1/series" in offered:
        url, series = create_series(client, data, name="Société Générale", tag="book")
        post("fits", {"series_id": series["id"], "sampler": "mixture", "prefilter": True, **_SMALL}, "returns", "risk")
        schedule = post("schedules", {"cron": "0 0 29 2 *", "tags": ["book"], "paused": True, "fit": SAMPLING})
        post(f"schedules/{schedule}/run", None, "report")
        # A second night starts warm, and shares its arrays.
        get(client, f"{url}/observations", "POST", json=rows(121, 122))
        second = post(f"schedules/{schedule}/run", None, "report")
        [row] = get(client, f"/v1/runs/{second}/report")["rows"]
        routes += [f"/v1/fits/{row['fit_id']}{each}" for each in ("", *(f"/{table}" for table in _READ_OF_A_FIT))]
        routes += [url, f"{url}/returns", f"{url}/risk", "/v1/series?tag=book"]
    if "/v1/analyses" in offered:
        post("analyses", {"kind": "unit_root", "series": {"a": series["id"]}})
    if "/v1/portfolios" in offered:
        other = create_series(client, {"dates": DATES[:122], "prices": BOOK["A"][:122]}, name="EURUSD")[1]["id"]
        held = [{"series": series["id"], "quantity": 10, "currency": "EUR", "tag": "banks"}]
        fund = get(
            client, "/v1/portfolios", "POST", json={"name": "fund", "positions": held, "exchange_rates": {"EUR": other}}
        )
        post(f"portfolios/{fund['id']}/fit", None, "covariance", "factor")
        post("joint-backtests", {"portfolio_id": "fund", "start": 110}, "rows")
        routes += ["/v1/portfolios/fund", "/v1/portfolios/fund/covariance?horizon=5"]
    if "/v1/ledger" in offered:
        hook = post("webhooks", {"url": HOOK_URL, "paused": True})
        get(client, url, "PATCH", json={"limits": [{"amount": 1.0}]})
        get(client, "/v1/portfolios/fund", "PATCH", json={"limits": [{"amount": 1e6, "tag": "banks"}]})
        past = post("backtests", {"series_id": series["id"], "start": 110, "fixed": TRUTH})
        get(client, f"{url}/history", "POST", json={"backtest_id": past})
        routes += [f"{url}/history?to_date={DATES[120]}", f"{url}/risk?as_of={DATES[120]}", f"{url}/coverage"]
        routes += ["/v1/portfolios/fund/positions", f"/v1/portfolios/fund/risk?as_of={DATES[121]}"]
        routes.remove(f"/v1/webhooks/{hook}")
    if "/metrics" in offered:
        service.use_new_key()
    answers = {route: get(client, route) for route in routes}
    undisturbed = finish(client, start(client, INTERRUPTIBLE))
    client.delete(f"/v1/fits/{undisturbed['id']}")
    unfinished = {start(client, INTERRUPTIBLE)["id"]: undisturbed["result"]["parameters"]}
    service.api.stop()

    STORES.mkdir(exist_ok=True)
    with closing(sqlite3.connect(service.data_dir / "volserve.sqlite3")) as store:
        store.execute("VACUUM INTO ?", [str(service.directory / "copy")])
    (STORES / f"{revision}.sqlite3.xz").write_bytes(lzma.compress((service.directory / "copy").read_bytes()))
    expected = {"headers": service.credentials, "answers": answers, "unfinished": unfinished}
    (STORES / f"{revision}.json.xz").write_bytes(lzma.compress(json.dumps(expected).encode()))


def main():
    kernels = ROOT / ".volserve" / "kernels"
    kernels.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as directory,
        Embedded(Path(directory), kernels, workers=1, webhook_hosts="127.0.0.1") as service,
    ):
        service.start()
        record_openapi(without_prose(get(service.client, "/openapi.json")))
        with service.database() as connection:
            revision = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar_one()
        if not (STORES / f"{revision}.sqlite3.xz").exists():
            record_store(service, revision)


if __name__ == "__main__":
    main()
