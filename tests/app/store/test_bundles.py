import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from tests.support.jobs import first_format
from volserve.app.store.bundles import Bundle, pack, unpack

FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(arrays(np.float64, array_shapes(max_dims=2, min_side=0), elements=FINITE), st.text(), FINITE)
def test_a_bundle_comes_back_bit_for_bit(array, text, number):
    bundle = unpack(pack(Bundle({"z": array, "a": np.arange(3)}, {"text": text, "number": number})))
    assert list(bundle.arrays) == ["z", "a"]
    assert (bundle.arrays["z"].shape, bundle.arrays["z"].tobytes()) == (array.shape, array.tobytes())
    assert bundle.attributes == {"text": text, "number": number}


def test_arrays_are_compressed():
    assert len(pack(Bundle({"zeros": np.zeros(100_000)}))) < 10_000


@pytest.mark.parametrize("array", [np.array([1.0, np.nan]), np.array([np.inf]), np.array([{}], dtype=object)])
def test_nan_infinity_and_objects_are_never_stored(array):
    with pytest.raises(ValueError, match=r"NaN or infinity|pickle"):
        pack(Bundle({"bad": array}))


def archive_of(version, array):
    return first_format(Bundle({"a": array}), version)


def test_the_first_format_is_read():
    assert unpack(archive_of(1, np.array([1.5]))).arrays["a"].tolist() == [1.5]


def test_an_unknown_format_is_not_guessed_at():
    with pytest.raises(ValueError, match="format 2"):
        unpack(archive_of(2, np.array([1.5])))


def test_a_pickle_is_never_loaded():
    with pytest.raises(ValueError, match="pickle"):
        unpack(archive_of(1, np.array([{}], dtype=object)))
