"""The one truncation of prices.

With lognormal volatility, exp(return) has no finite mean. So wherever a result needs that mean, the price at the
horizon is capped at a multiple of today's: of the spot for a short position, and of the forward for an option.
"""

import math

from volserve.estimation.results import Notice

LOG_CAP = math.log(100)
# A result that moves by more than this share under a cap a tenth as high depends on the choice.
LOG_TRIAL_CAP, TOLERATED_CHANGE = math.log(10), 0.02


def truncation_notice(what: str, horizon: int) -> Notice:
    """The warning that a result depends on the cap. `what` is a subject with its verb."""
    return Notice(
        "truncated",
        f"At the horizon {horizon}, {what} on the cap of 100 times today's price, without which this model has no "
        "finite mean price. Treat the figures as indicative.",
    )
