"""The shock laws, by name."""

from volserve.estimation.model.laws.base import ShockLaw
from volserve.estimation.model.laws.flexible import Flexible
from volserve.estimation.model.laws.ged import Ged
from volserve.estimation.model.laws.normal import StandardNormal
from volserve.estimation.model.laws.skew_ged import SkewGed
from volserve.estimation.model.laws.skew_normal import SkewNormal
from volserve.estimation.model.laws.skew_t import SkewT
from volserve.estimation.model.laws.student import StudentT

LAWS: dict[str, ShockLaw] = {
    law.name: law for law in (StandardNormal(), StudentT(), Ged(), SkewNormal(), SkewGed(), SkewT(), Flexible())
}
# A comparison that names no models holds these, each with and without leverage. A new law does not join by itself.
COMPARED_BY_DEFAULT = ("normal", "t", "ged", "skew_normal", "skew_ged")


def general_laws() -> tuple[str, ...]:
    """The names of the laws that the methods built on the grid filter can estimate, with or without leverage."""
    return tuple(name for name, law in LAWS.items() if law.is_general)
