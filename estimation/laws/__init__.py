"""The shock laws, by name."""

from estimation.laws.base import ShockLaw
from estimation.laws.flexible import Flexible
from estimation.laws.ged import Ged
from estimation.laws.normal import Normal
from estimation.laws.skew_ged import SkewGed
from estimation.laws.skew_normal import SkewNormal
from estimation.laws.student import StudentT

# Those that the grid filter's methods estimate, with or without leverage.
LAWS: dict[str, ShockLaw] = {law.name: law for law in (Normal(), StudentT(), Ged(), SkewNormal(), SkewGed())}
EVERY_LAW: dict[str, ShockLaw] = LAWS | {Flexible.name: Flexible()}
