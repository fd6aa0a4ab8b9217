"""Returns with their dates, prices and columns, as an answer."""

from dataclasses import dataclass

import numpy as np
from fastapi import Response
from numpy.typing import NDArray

from app.data.columns import as_fields, with_nulls
from app.http.tables import FormatName, csv_response, json_response
from estimation.arrays import Floats
from estimation.columns import Columns


@dataclass(frozen=True)
class ReturnRows:
    unit: str
    dates: NDArray[np.str_] | None
    returns: Floats
    # One more than there are returns.
    prices: Floats | None
    columns: Columns

    def response(self, form: FormatName, owner_id: str) -> Response:
        """As a `ReturnsTable`."""
        plain = {
            "dates": self.dates,
            "returns": self.returns,
            "prices": None if self.prices is None else self.prices[1:],
        }
        if form == "csv":
            return csv_response(plain | with_nulls(self.columns), f"returns-{owner_id}")
        return json_response({"unit": self.unit, **plain, **as_fields(self.columns)})
