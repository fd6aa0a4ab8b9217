"""A desk with a few stored series, on a store of its own."""

from types import SimpleNamespace

import pytest

from tests.support.books import BOOK, DATES
from tests.support.series import create_series, get


@pytest.fixture
def desk(serve):
    service = serve()
    client = service.client()
    for name, values in BOOK.items():
        create_series(
            client, {"dates": DATES[:301], "levels" if name == "yield" else "prices": values[:301]}, name=name
        )

    def fitted(name="fund", positions=({"series": "A", "value": 1e6}, {"series": "B", "value": -4e5}), **fields):
        made = get(client, "/v1/portfolios", "POST", json={"name": name, "positions": positions, **fields})
        get(client, f"/v1/portfolios/{made['id']}/fit", "POST", json={"seed": 1})
        service.work()
        return f"/v1/portfolios/{made['id']}"

    return SimpleNamespace(client=client, work=service.work, fitted=fitted)
