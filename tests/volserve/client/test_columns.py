"""The columns beside the returns, the future, and models written as text, before any request is sent."""

import numpy as np
import pandas as pd
import pytest

from volserve.client.columns import future_fields
from volserve.client.inputs import take_data
from volserve.client.models import model_named, with_model
from volserve.client.results import Model
from volserve.estimation.model.specification import Model as EngineModel

DAYS = ["2024-03-01", "2024-03-04", "2024-03-05"]
RETURNS = pd.Series([0.1, -0.2, 0.3], pd.to_datetime(DAYS))
# Out of order, without the second day, and with a day too many.
SHUFFLED = pd.Series([3, 9, 1], pd.to_datetime([DAYS[2], "2024-02-29", DAYS[0]]), name="x")


@pytest.mark.parametrize(
    ("data", "dates", "column"),
    [
        (RETURNS, None, SHUFFLED),
        (RETURNS, None, SHUFFLED.set_axis(SHUFFLED.index.date)),
        (RETURNS.tz_localize("Asia/Tokyo"), None, SHUFFLED.tz_localize("Asia/Tokyo").tz_convert("UTC")),
        (RETURNS.tolist(), DAYS, SHUFFLED),
        (RETURNS.reset_index(drop=True), DAYS, SHUFFLED),
        (RETURNS.set_axis([5, 6, 7]), None, SHUFFLED.set_axis([7, 0, 5])),
        (RETURNS, None, np.array([1, np.nan, 3])),
        (RETURNS.tolist(), None, pd.Series([1, None, 3], SHUFFLED.index)),
    ],
)
def test_a_column_is_matched_by_its_labels_and_else_by_position(data, dates, column):
    options = {"dates": dates, "volume": column, "regressors": {"x": column}, "seed": 1}
    fields = take_data(data, options)
    assert fields["volume"] == fields["regressors"]["x"] == [1, None, 3]
    assert options == {"seed": 1}


@pytest.mark.parametrize("table", [SHUFFLED, SHUFFLED.to_frame()])
def test_a_pandas_object_names_its_regressors(table):
    assert take_data(RETURNS, {"volatility_regressors": table})["volatility_regressors"] == {"x": [1, None, 3]}


def test_a_dummy_may_be_true_or_false():
    assert take_data(RETURNS, {"regressors": {"fall": RETURNS < 0}})["regressors"] == {"fall": [0, 1, 0]}


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (RETURNS, {"volume": SHUFFLED.reset_index(drop=True)}, "no label in common"),
        (RETURNS, {"volume": SHUFFLED.tz_localize("UTC")}, "time zone"),
        (RETURNS, {"regressors": pd.concat([SHUFFLED] * 2)}, "`x` repeats a label"),
        (RETURNS, {"regressors": np.ones((3, 2))}, "needs a name"),
        (RETURNS, {"regressors": [1.0, 2.0, 3.0]}, "needs a name"),
        (RETURNS, {"regressors": pd.DataFrame(np.ones((3, 2)))}, "needs a name"),
        (RETURNS, {"regressors": {"x": ["a", "b", "c"]}}, "`x` must be numbers"),
        (b"1\n2", {"volume": [1, 2]}, "volume_column"),
    ],
)
def test_a_column_that_cannot_be_matched_is_refused(data, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        take_data(data, options)


def test_a_keyword_is_data_or_a_field_of_the_model_by_what_it_holds():
    options = {"volume": [1, 2], "volume_law": "poisson", "regressors": "x", "realized_variance": True, "ar": 1}
    model = {"volume": "poisson", "regressors": ["x"], "realized_variance": True, "ar": 1}
    assert with_model(options) == {"volume": [1, 2], "model": model}
    with pytest.raises(ValueError, match="Remove one"):
        with_model({"volume": False, "volume_law": "poisson"})


@pytest.mark.parametrize(
    ("future", "dates"),
    [
        ({"x": [1, 2]}, None),
        (pd.DataFrame({"x": [1, 2]}), None),
        (pd.DataFrame({"x": [1, 2]}, DAYS[:2]), DAYS[:2]),
        ({"regressors": {"x": np.array([1, 2])}, "dates": np.array(DAYS[:2], "datetime64[D]")}, DAYS[:2]),
        ({"regressors": {"x": pd.Series([2, 1], DAYS[1::-1])}, "dates": DAYS[:2]}, DAYS[:2]),
    ],
)
def test_the_future_is_the_same_in_any_form(future, dates):
    assert future_fields(future) == {"regressors": {"x": [1, 2]}} | ({"dates": dates} if dates else {})


def test_a_model_is_read_from_text_and_put_in_the_engines_words():
    fields = model_named("t+leverage+ar=2+regressors=a,b+calendar=weekend+volume=poisson+realized_variance")
    assert (fields["ar"], fields["regressors"], fields["volume"]) == (2, ["a", "b"], "poisson")
    model = EngineModel(**fields)
    assert str(Model(**model.as_dict())) == model.label
    assert model_named("normal+switching") == {"errors": "normal", "leverage": False, "volatility": "switching"}
    with pytest.raises(ValueError, match="'regimes' is no part"):
        model_named("t+regimes")
