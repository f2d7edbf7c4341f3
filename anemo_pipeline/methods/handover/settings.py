from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from anemo_pipeline.options import Options


class ShadowSettings(Options):
    """How the sectors are found in which a cup stands in the mast's wake."""

    min_speed_m_s: PositiveFloat = 4.0
    min_depth_pct: PositiveFloat = 4.0
    """The flow around a mast moves a pair's ratio by up to about 3 % without any wake."""
    min_unpaired_depth_pct: PositiveFloat = 8.0
    """Between heights, the terrain moves the ratio too."""
    edge_pct: PositiveFloat = 1.5
    """A sector reaches as far as the cup reads this much too low."""


class InSituSettings(Options):
    """The in-situ comparison of each pair of anemometers."""

    days: Annotated[int, Field(ge=5)] = 56
    """The longest that either period is. Periods are made of whole 5-day windows."""
    sector_width_deg: Annotated[float, Field(gt=0, le=360)] = 40.0
    sector_centre_deg: float | None = None
    """Default: the sector free of shadow whose thinnest speed bin is fullest."""
    shadow_margin_deg: NonNegativeFloat = 10.0
    min_speed_m_s: NonNegativeFloat = 4.0
    max_speed_m_s: PositiveFloat = 12.0
    bin_width_m_s: Annotated[float, Field(ge=0.1)] = 1.0
    min_rows: Annotated[PositiveInt, Field(ge=2)] = 3
    max_deviation_m_s: PositiveFloat = 0.1
    max_height_difference_m: NonNegativeFloat = 2.5
    """A control is often mounted just below a primary on the top of the mast."""
    primaries: tuple[str, ...] = ()
    """Default: the higher of a pair, else the first by name."""

    @model_validator(mode="after")
    def _has_a_bin(self) -> Self:
        if self.max_speed_m_s < self.min_speed_m_s + self.bin_width_m_s:
            raise ValueError("max_speed_m_s must be at least one bin above min_speed_m_s")
        return self


class SummarySettings(Options):
    """The mean of monthly means."""

    min_coverage_pct: Annotated[float, Field(ge=0, le=100)] = 50.0
    """A month counts if this much of it has a speed. The same month of all years is one."""


class UncertaintySettings(Options):
    """Standard uncertainties. Each is taken from here, else from a Task 43 file, else assumed."""

    calibration_pct: NonNegativeFloat | None = None
    class_number: NonNegativeFloat | None = None
    """The anemometers' class for this site, such as 1.7 for class 1.7A."""
    mounting_pct: NonNegativeFloat | None = None
