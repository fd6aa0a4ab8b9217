"""A book's ordinary closes skip the search for doubts, and no caller can tell."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.files import as_csv
from tests.support.fits import business_days
from tests.support.series import get
from volserve.app.data.dates import read_dates
from volserve.app.series import writing
from volserve.app.series.ordinary_closes import provisional_summary
from volserve.app.series.records import History, Terms
from volserve.app.series.summaries import PROVISIONAL, summary_and_findings, summary_of
from volserve.app.store.tables import series

SIZE = 700
TERMS = Terms("prices", None, None, None, False, "Close", None, None)


def closes(seed, digits=4, size=SIZE):
    rng = np.random.default_rng(seed)
    return np.round(20 * np.exp(np.cumsum(0.008 * rng.standard_t(2.5, size).clip(-40, 40))), digits)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([1, 2, 4]), st.integers(1, 3), st.floats(-0.08, 0.08), st.integers(0, 20))
def test_ordinary_closes_have_no_finding_near_them(seed, digits, added, jump, pause):
    values, dates = closes(seed, digits), business_days(SIZE + pause)
    values[-1 - seed % 3 :] = np.round(values[-1 - seed % 3 :] * np.exp(jump), digits)
    dates = dates[: SIZE - 1] + dates[-1 if seed % 4 == 0 else SIZE - 1 :][:1]
    before = summary_of("x", TERMS, History(values[:-added], read_dates(dates[:-added])))
    history = History(values, read_dates(dates))
    exact, findings = summary_and_findings("x", TERMS, history)
    is_in_doubt = any(each.row is not None and each.row >= SIZE - added - 1 for each in findings)
    found = provisional_summary(before, TERMS, history, added)
    assert found is None or not is_in_doubt
    assert found is None or all(found[name] == exact[name] for name in ("observations", "last_date"))


@pytest.mark.long("postgres")
def test_the_answers_are_the_same_before_and_after_a_worker_has_made_the_summary(serve, monkeypatch):
    service, table = serve(), np.column_stack([closes(seed) for seed in range(6)])
    table[-1, 0] /= 2
    client, rows = (
        service.client(),
        [[date, *each] for date, each in zip(business_days(SIZE), table.tolist(), strict=True)],
    )

    def stored(tag):
        header = ["date", *(f"{tag} {k}" for k in range(6))]
        for part in (rows[:-2], rows[-2:-1], rows[-1:]):
            answer = get(client, f"/v1/series/book?tag={tag}", "POST", content=as_csv([header, *part]))
        return [(each["observations"], each["last_date"], each["warnings"]) for each in answer["items"]]

    def listed(tag):
        own = dict.fromkeys(("id", "name", "tags", "column", "created_at", "updated_at"))
        return [each | own for each in get(client, f"/v1/series?tag={tag}")["items"]]

    def count_provisional():
        with service.services.engine.connect() as connection:
            return sum(PROVISIONAL in each.summary for each in connection.execute(series.select()))

    quick = stored("quick")
    monkeypatch.setattr(writing, "provisional_summary", lambda *_: None)
    assert (quick, quick[0][2][0]["code"]) == (stored("whole"), "possible_split")
    assert (listed("quick"), count_provisional() >= 3) == (listed("whole"), True)
    service.work()
    assert (listed("quick"), count_provisional()) == (listed("whole"), 0)
