import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from volserve.app.http.parsing import parse_json
from volserve.app.http.problems import ProblemError

NAMES = st.text(max_size=20).filter(str.isprintable)
SCALARS = st.none() | st.booleans() | st.integers(-(10**25), 10**25) | st.floats(allow_nan=False) | st.text()
DOCUMENTS = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(NAMES, inner), max_leaves=10)


@given(DOCUMENTS)
def test_ordinary_json_is_read_as_it_stands(document):
    assert parse_json(json.dumps(document).encode(), most_values=1000) == document


def test_a_byte_order_mark_is_passed_over():
    assert parse_json('{"a": 1}'.encode("utf-8-sig"), most_values=10) == {"a": 1}


def test_too_many_values_are_refused_before_they_are_parsed():
    with pytest.raises(ProblemError, match="at most 10"):
        parse_json(b"[" + b"0," * 11 + b"not even JSON", most_values=10)
