import asyncio
import csv
import io
import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from volserve.app.http.tables import csv_response, json_response


def text_of(response):
    async def collect():
        return [piece if isinstance(piece, str) else piece.decode() async for piece in response.body_iterator]

    return "".join(asyncio.run(collect()))


def rows_of(columns):
    return list(csv.reader(io.StringIO(text_of(csv_response(columns, "table")), newline="")))


@settings(max_examples=15)
@given(st.sampled_from([0, 1, 4999, 5000, 5001, 20_000]), st.integers(0, 3))
def test_json_written_in_pieces_is_the_whole_document(length, chains):
    array = np.random.default_rng(length).normal(size=(chains, length))
    written = text_of(json_response({"none": None, 'quoted"': {"chains": array}, "flat": array.ravel()}))
    assert json.loads(written) == {"none": None, 'quoted"': {"chains": array.tolist()}, "flat": array.ravel().tolist()}


def test_csv_keeps_every_digit_of_every_row():
    values = np.random.default_rng(0).normal(size=12_345)
    heading, *rows = rows_of({"dates": None, "value": values})
    assert heading == ["value"]
    assert [float(cell) for (cell,) in rows] == values.tolist()


def test_text_never_becomes_a_formula_and_numbers_stay_numbers():
    columns = {"=name": np.array(["=1+1", "@cmd", 'a,"b"\n']), "value": np.array([-1.0, 2.0, 3.0])}
    assert rows_of(columns) == [["'=name", "value"], ["'=1+1", "-1.0"], ["'@cmd", "2.0"], ['a,"b"\n', "3.0"]]
