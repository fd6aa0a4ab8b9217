"""Returns with their dates, prices and columns, as an answer."""

from dataclasses import dataclass

import numpy as np
from fastapi import Response
from numpy.typing import NDArray

from volserve.app.data.columns import as_fields, with_nulls
from volserve.app.http.tables import FormatName, csv_response, json_response
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.returns import ABSOLUTE, Returns


@dataclass(frozen=True)
class ReturnRows:
    returns: Returns
    dates: NDArray[np.str_] | None
    columns: Columns

    def response(self, form: FormatName, owner_id: str) -> Response:
        """As a `ReturnsTable`."""
        returns = self.returns
        ends, is_absolute = None if returns.prices is None else returns.prices[1:], returns.unit == ABSOLUTE
        plain = {
            "dates": self.dates,
            "returns": returns.values,
            "prices": None if is_absolute else ends,
            "levels": ends if is_absolute else None,
            "spans": None if (returns.spans == 1).all() else returns.spans,
        }
        if form == "csv":
            return csv_response(plain | with_nulls(self.columns), f"returns-{owner_id}")
        return json_response({"unit": returns.unit, **plain, **as_fields(self.columns)})
