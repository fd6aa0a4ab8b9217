# Generated from the OpenAPI document by `make client`. Do not edit.
"""What a model can be made of. It imports little, since the command line reads it to print its help."""

from typing import Literal

from volserve.client.measurement import Measurement, Setting

Process = Literal["one_factor", "two_factor", "switching"]
Mean = Literal["sample", "zero", "estimated"]

LAWS = ("normal", "t", "ged", "skew_normal", "skew_ged", "skew_t", "flexible")
DEFAULT_LAW = "normal"
PROCESSES = ("one_factor", "two_factor", "switching")
DEFAULT_PROCESS = "one_factor"
MEASUREMENTS: tuple[Measurement, ...] = (
    Measurement(
        name="volume",
        label="volume",
        inputs=("volume",),
        laws=("normal", "poisson"),
        settings=(
            Setting(
                "volume_trend",
                Literal["moving", "none"],
                "`moving` divides the volume by its trailing mean; `none` takes it as detrended. By default moving.",
            ),
        ),
    ),
    Measurement(
        name="realized_variance",
        label="realized variance",
        inputs=("realized_variance",),
        settings=(
            Setting(
                "realized_variance_error",
                Literal["independent", "dependent"],
                "`dependent` lets it depend on the same period's return, which gives a sounder VaR. By "
                "default independent.",
            ),
        ),
    ),
    Measurement(
        name="range",
        label="range",
        inputs=("open", "high", "low"),
        settings=(
            Setting(
                "range_estimator",
                Literal["parkinson", "garman_klass"],
                "`parkinson` reads the high and the low; `garman_klass` reads the open too. By default parkinson.",
            ),
            Setting(
                "range_trend",
                Literal["moving", "none"],
                "`moving` follows slow changes in the share of the variance that the range shows; `none` "
                "holds it fixed. By default moving.",
            ),
        ),
        is_implied=False,
    ),
)
# The columns that any of them reads.
INPUTS: tuple[str, ...] = ("volume", "realized_variance", "open", "high", "low")
