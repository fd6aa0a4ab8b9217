"""Returns with their dates, prices and columns, as an answer."""

from dataclasses import dataclass
from typing import Any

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

    def fields(self) -> dict[str, Any]:
        """Those of `ReturnsTable`."""
        return {"unit": self.returns.unit, **self._plain(), **as_fields(self.columns)}

    def response(self, form: FormatName, owner_id: str) -> Response:
        if form == "csv":
            return csv_response(self._plain() | with_nulls(self.columns), f"returns-{owner_id}")
        return json_response(self.fields())

    def _plain(self) -> dict[str, Any]:
        returns = self.returns
        ends, is_absolute = None if returns.prices is None else returns.prices[1:], returns.unit == ABSOLUTE
        return {
            "dates": self.dates,
            "returns": returns.values,
            "prices": None if is_absolute else ends,
            "levels": ends if is_absolute else None,
            "spans": None if (returns.spans == 1).all() else returns.spans,
        }
