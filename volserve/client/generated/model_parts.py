# Generated from the OpenAPI document by `make client`. Do not edit.
"""What a model can be made of. It imports little, since the command line reads it to print its help."""

from typing import Literal

from volserve.client.measurement import Measurement, Setting

Process = Literal["one_factor", "two_factor", "switching"]
Mean = Literal["sample", "zero", "estimated"]

LAWS = ("normal", "t", "ged", "skew_normal", "skew_ged", "flexible")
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
    Measurement(name="realized_variance", label="realized variance", inputs=("realized_variance",)),
)
# The columns that any of them reads.
INPUTS: tuple[str, ...] = ("volume", "realized_variance")
