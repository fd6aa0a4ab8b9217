"""A file of the periods ahead."""

import io

import pandas as pd
import pytest

from tests.support.fits import problem

pytestmark = pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
URL = "/v1/future/preview"


def workbook():
    pd.DataFrame({"Oil price": [-1.5, 0]}).to_excel(content := io.BytesIO(), index=False)
    return content.getvalue()


def test_a_future_may_be_one_row_or_only_dates(serve):
    client = serve().client()
    for content, regressors, dates in [
        (b"vix\n2\n", {"vix": [2]}, None),
        (b"date\n2030-01-02\n2030-01-03\n", {}, ["2030-01-02", "2030-01-03"]),
        (
            b"Date;A;B c\n2030-01-03;-1,0;0\n2030-01-02;1,5;1\n",
            {"A": [1.5, -1], "B_c": [1, 0]},
            ["2030-01-02", "2030-01-03"],
        ),
        (workbook(), {"Oil_price": [-1.5, 0]}, None),
    ]:
        assert client.post(URL, content=content).json() == {"regressors": regressors, "dates": dates}


def test_a_gap_or_an_empty_file_is_refused(serve):
    client = serve().client()
    gap = client.post(URL, content=b"date,x\n2030-01-01,1\n2030-01-02,\n2030-01-03,2\n")
    assert problem(gap, 422) == "Row 3 has no value of 'x'."
    assert "empty" in problem(client.post(URL, content=b""), 422)
