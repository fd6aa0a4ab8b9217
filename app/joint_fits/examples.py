"""The examples of the API's pages."""

from volserve.app.fits.examples import RETURNS

_OTHER = [round(0.6 * own + 0.8 * unrelated, 3) for own, unrelated in zip(RETURNS, RETURNS[::-1], strict=True)]
TWO_SERIES = {"unit": "percent", "returns": {"alpha": RETURNS, "beta": _OTHER}}
