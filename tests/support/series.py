"""Series over HTTP."""

import secrets

import numpy as np

from tests.support.fits import business_days, simulated_returns

DATES = business_days(401)
PRICES = (100 * np.exp(np.cumsum([0, *simulated_returns(400)]) / 100)).tolist()


def unique(stem="name"):
    """The tests share one store."""
    return f"{stem}-{secrets.token_hex(4)}"


def rows(first=0, stop=None):
    return {"dates": DATES[first:stop], "prices": PRICES[first:stop]}


def create_series(client, body=None, **params):
    """Its URL, and the answer."""
    answer = client.post("/v1/series", json=body or rows(0, 301), params=params)
    assert answer.status_code == 201, answer.text
    return answer.headers["Location"], answer.json()


def append(client, url, body, **params):
    return get(client, f"{url}/observations", "POST", json=body, params=params)


def get(client, url, method="GET", **options):
    answer = client.request(method, url, **options)
    assert answer.is_success, answer.text
    return answer.json()


def codes(answer):
    return [each["code"] for each in answer["warnings"]]


def events(client, *types):
    """Oldest first."""
    return get(client, "/v1/events", params={"type": types, "limit": 200})["items"][::-1]
