"""One stored series, and the things that a desk does to it. No job runs until the test lets it."""

from tests.support.series import DATES, PRICES, append, create_series, get, rows

ML = {"method": "ml"}
WEEKLY = {"sampling": "weekly", "seed": 1}
NEVER_SOON = "0 22 29 2 *"


class Desk:
    def __init__(self, service, body=None, **params):
        self.client, self.work, self.engine = service.client(), service.work, service.services.engine
        self.url, series = create_series(self.client, body or rows(0, 381), **params)
        self.id = series["id"]

    def read(self, route="", **params):
        return get(self.client, f"{self.url}{route}", params=params)

    def close(self, day, move=None, **params):
        """Append a day's close: the simulated one, or one that lies a factor `move` from the day's before."""
        price = PRICES[day] if move is None else PRICES[day - 1] * move
        return append(self.client, self.url, {"dates": [DATES[day]], "prices": [price]}, **params)

    def change(self, **fields):
        return get(self.client, self.url, "PATCH", json=fields)

    def post(self, url, body=None, **options):
        return get(self.client, url, "POST", json=body, **options)

    def delete(self, url):
        assert self.client.delete(url).status_code == 204

    def finished(self, job):
        self.work()
        job = get(self.client, f"/v1/jobs/{job['id']}")
        assert job["status"] == "succeeded", job["error"]
        return job

    def fit(self, **fields):
        return self.finished(self.post("/v1/fits", {"series_id": self.id} | fields))

    def refit(self):
        return self.finished(self.post(f"{self.url}/refit"))

    def schedule(self, **fields):
        """Its URL."""
        task = {} if "comparison" in fields else {"fit": ML}
        body = {"cron": NEVER_SOON, "series_ids": [self.id]} | task | fields
        return f"/v1/schedules/{self.post('/v1/schedules', body)['id']}"

    def run(self, schedule):
        """The first row of its report, with the run's URL as `run`."""
        url = f"/v1/runs/{self.finished(self.post(f'{schedule}/run'))['id']}"
        row = get(self.client, f"{url}/report")["rows"][0]
        assert (row["status"], "not_converged" in row["flags"]) == ("succeeded", False), row
        return row | {"run": url}

    @property
    def current(self):
        """The current fit's id, on which the series' routes and the book must agree."""
        [row] = (each for each in get(self.client, "/v1/series/book")["items"] if each["series_id"] == self.id)
        assert self.client.get(f"{self.url}/risk").json().get("fit_id") == row["fit_id"]
        return row["fit_id"]
