"""The shock laws, by name."""

from volserve.estimation.model.laws.base import ShockLaw
from volserve.estimation.model.laws.flexible import Flexible
from volserve.estimation.model.laws.ged import Ged
from volserve.estimation.model.laws.normal import StandardNormal
from volserve.estimation.model.laws.skew_ged import SkewGed
from volserve.estimation.model.laws.skew_normal import SkewNormal
from volserve.estimation.model.laws.student import StudentT

# Those that the grid filter's methods estimate, with or without leverage.
LAWS: dict[str, ShockLaw] = {law.name: law for law in (StandardNormal(), StudentT(), Ged(), SkewNormal(), SkewGed())}
EVERY_LAW: dict[str, ShockLaw] = LAWS | {Flexible.name: Flexible()}
