"""A series that is delisted or has expired."""

import pytest

from tests.support.desk import Desk
from tests.support.fits import problem
from tests.support.series import append, codes, create_series, get, rows

pytestmark = pytest.mark.long("postgres")


def test_it_keeps_its_history_and_leaves_runs_and_the_books_figures_until_it_is_revived(serve):
    desk = Desk(serve(), name="gone", tag="book")
    _, live = create_series(desk.client, tag="book")
    schedule = desk.schedule(tags=["book"])
    fit_id, returns, risk = desk.run(schedule)["fit_id"], desk.read("/returns"), desk.read("/risk")

    def members():
        return [row["series_id"] for row in desk.finished(desk.post(f"{schedule}/run"))["result"]["rows"]]

    def in_the_book():
        [row] = get(desk.client, "/v1/series/book?name=gone")["items"]
        return row["ended"], [row[name] is None for name in ("volatility", "var", "es")]

    assert desk.change(ended=True)["ended"]
    assert desk.change(tags=["book", "old"])["ended"]
    assert (members(), in_the_book()) == ([live["id"]], (True, [True] * 3))
    after = desk.read("/risk")
    assert (desk.read("/returns"), after["fit_id"], after["rows"]) == (returns, fit_id, risk["rows"])
    assert "ended" in codes(after)
    assert "ended" in codes(append(desk.client, desk.url, rows(381, 383)))
    assert desk.read()["ended"]

    desk.change(ended=False)
    assert (members(), in_the_book()) == ([desk.id, live["id"]], (False, [False] * 3))
    assert "ended" not in codes(desk.read("/risk"))


def test_it_leaves_a_run_that_is_already_queued(serve):
    desk = Desk(serve())
    run = desk.post(f"{desk.schedule()}/run")
    desk.change(ended=True)
    result = desk.finished(run)["result"]
    assert (result["rows"], codes(result)) == ([], ["no_series"])
    assert "`ended`" in problem(desk.client.patch(desk.url, json={"ended": "yes"}), 422)
