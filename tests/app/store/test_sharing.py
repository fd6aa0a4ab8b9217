"""Bundles that begin with the same arrays."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import func, select

from tests.support.jobs import SUBMISSION
from volserve.app.store.bundles import Bundle, as_ascii, as_text, unpack
from volserve.app.store.sharing import pack_sharing, remove_unused
from volserve.app.store.tables import shared_arrays

VALUES = np.random.default_rng(0).standard_normal(1000)


def shareable(values, like=None):
    return Bundle({"values": values}, {"size": len(values)}, {"values"}, is_shareable=True, shared=like)


@given(st.integers(0, 1000), st.integers(0, 999), st.sampled_from([0.0, -0.0, np.nan]))
def test_any_change_comes_back_bit_for_bit(size, row, value):
    earlier, later = np.append(VALUES[:899], 0), VALUES[:size].copy()
    later[row : row + 1] = value
    packed = pack_sharing(shareable(later, pack_sharing(shareable(earlier)).shared))
    bundle = unpack(packed.content, packed.shared)
    assert (bundle.arrays["values"].tobytes(), bundle.attributes) == (later.tobytes(), {"size": size})


def test_only_the_new_rows_are_stored_until_they_are_many():
    first = pack_sharing(shareable(VALUES[:500]))
    few, many = (pack_sharing(shareable(VALUES[:size], first.shared)) for size in (502, 1000))
    assert (few.shared, len(few.content) < 250) == (first.shared, True)
    assert many.shared.arrays["values"].size == 1000


def test_a_further_column_is_shared_from_then_on():
    first = pack_sharing(shareable(VALUES))
    wider = replace(shareable(VALUES, first.shared), arrays={"values": VALUES, "high": VALUES + 1})
    assert list(pack_sharing(wider).shared.arrays) == ["values", "high"]


def test_dates_go_to_ascii_and_back_as_numpy_converts_them():
    labels = np.array(["2020-01-02", "2020-01-03T09:30:00+01:00", ""])[::-1]
    assert np.array_equal(as_ascii(labels), labels.astype(np.bytes_))
    assert as_text(as_ascii(labels)).tolist() == labels.tolist()


def test_shared_arrays_stay_until_their_last_bundle_has_gone(engine, store):
    def stored(values, like=None):
        return store.create(replace(SUBMISSION, inputs={"data": shareable(values, like)}), None)[0].id

    def count_after_tidying():
        remove_unused(engine)
        with engine.connect() as connection:
            return connection.scalar(select(func.count()).select_from(shared_arrays))

    first = stored(VALUES[:990])
    like = store.bundle(first, "data").shared
    second = stored(VALUES, like)
    store.delete(first)
    assert count_after_tidying() == 1
    assert np.array_equal(store.bundle(second, "data").arrays["values"], VALUES)
    store.delete(second)
    assert count_after_tidying() == 0
    # A request may have read them just before that.
    assert np.array_equal(store.bundle(stored(VALUES, like), "data").arrays["values"], VALUES)
