"""A portfolio's day on real closes, embedded with two workers: its first fit, a day's update, and its risk.

python -m benchmarks.portfolios PANEL.csv --series 100 --returns 2500
"""

import argparse
import time
from functools import partial
from pathlib import Path
from statistics import median

import psutil

from benchmarks.books import Panel, wait_until_idle
from benchmarks.machine import describe_machine, peak_megabytes, running_service, seconds_of
from tests.support.series import get

UPDATES = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=Path)
    parser.add_argument("--series", type=int, default=100)
    parser.add_argument("--returns", type=int, default=2500)
    options = parser.parse_args()
    days, url = options.returns + 1, "/v1/portfolios/fund"
    panel = Panel.read(options.panel, options.series, days + UPDATES)
    print(describe_machine())
    with running_service(workers=2) as service:
        client = service.client
        post = partial(get, client, method="POST")
        post("/v1/series/book?kind=prices", content=panel.file(0, days))
        positions = [{"series": name, "value": 1e6 * (-1 if k % 4 == 0 else 1)} for k, name in enumerate(panel.names)]
        post("/v1/portfolios", json={"name": "fund", "positions": positions})
        wait_until_idle(service)
        began, job = time.perf_counter(), post(f"{url}/fit")
        while not job["finished_at"]:
            job = get(client, f"/v1/joint-fits/{job['id']}?wait=60")
        seconds, memory = time.perf_counter() - began, peak_megabytes(service)
        print(f"A first fit of {options.series} series: {seconds:.0f} s, and {memory:.0f} MB in a worker")
        print("  Its warnings:", *(each["code"] for each in job["result"]["warnings"]))
        updates, first_risks = [], []
        for day in range(days, days + UPDATES):
            post("/v1/series/book", content=panel.file(day, day + 1))
            wait_until_idle(service)
            updates.append(seconds_of(partial(get, client, f"{url}/covariance")))
            first_risks.append(seconds_of(partial(get, client, f"{url}/risk")))
        print(f"A day's update, up to the new covariances: {median(updates):.2f} s")
        print(f"The first risk after it, which draws the day's scenarios: {median(first_risks):.2f} s")
        trades = {"trades": [{"series": panel.names[0], "value": 5e6}]}
        for title, action in {
            "Risk for one period": partial(get, client, f"{url}/risk"),
            "A what-if": partial(post, f"{url}/risk", json=trades),
            "Risk for ten periods": partial(get, client, f"{url}/risk?horizon=10"),
        }.items():
            print(f"{title}: {1e3 * seconds_of(action, 5):.0f} ms")
        print(f"The API holds {psutil.Process(service.api.popen.pid).memory_info().rss / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
