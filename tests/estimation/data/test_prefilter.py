from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from statsmodels.formula.api import ols
from statsmodels.tsa.ar_model import AutoReg, ar_select_order

from volserve.estimation.data.prefilter import fit_prefilter

DATES = pd.bdate_range("2015-01-01", periods=1500)
DAYS = np.array(list(map(date.toordinal, DATES)))


@pytest.mark.parametrize("ar", [[], [0.2, -0.15]])
def test_it_is_the_two_regressions_of_statsmodels(ar):
    noise = signal.lfilter([1], [1, *np.negative(ar)], np.random.default_rng(1).standard_normal(DAYS.size))
    frame = pd.DataFrame({"r": noise + 0.5 * (DATES.day_of_week == 0), "day": DATES.day_of_week, "month": DATES.month})
    rest = ols("r ~ C(day) + C(month)", frame).fit().resid.to_numpy()
    found = fit_prefilter(frame.r.to_numpy(), DAYS, None)
    assert len(found.ar) == len(ar) == len(ar_select_order(rest, 10, trend="n").ar_lags or [])
    expected = AutoReg(rest, len(ar), trend="n").fit().resid if ar else rest
    np.testing.assert_allclose(found.residuals(frame.r.to_numpy(), DAYS), expected, atol=1e-10)


def test_weekly_data_has_month_dummies_only():
    days = DAYS[::5] - (np.arange(300) % 20 == 0)
    found = fit_prefilter(np.random.default_rng(1).standard_normal(300), days, 0)
    assert (any(found.weekdays), all(found.months)) == (False, True)
