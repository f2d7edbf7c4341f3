"""The settings of the ratio regression and of the blend, by the asset that reads them."""

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from anemo_pipeline.methods.common.readings import ReadingSettings
from anemo_pipeline.options import Options


class ModelSettings(Options):
    neighbours: int = Field(default=5, ge=1, le=8)
    min_speed_m_s: PositiveFloat = 3.0
    """A loss in per cent is measured above this. Lighter wind is judged for friction."""
    min_baseline_samples: PositiveInt = 288
    """The windy rows that two anemometers must share before they are compared."""
    season_allowance: NonNegativeFloat = 1.0
    """Scales how far a season moves a comparison, against a window's noise."""
    calibration_drift_pct: PositiveFloat = 0.12
    """How far a sound anemometer's calibration wanders, as a standard deviation."""
    shear_drift: NonNegativeFloat = 0.015
    """How far the shear exponent may stray for a season, beyond what the record shows."""
    power_drift_pct: NonNegativeFloat = 1.5
    """And the speed that a turbine's power implies, as its blades and the air change."""
    max_baseline_change_pct: PositiveFloat = 1.0
    """Beyond these, the baseline gets a warning."""
    max_pair_mismatch_pct: PositiveFloat = 2.0
    """This also sets how well two cups at one height must agree from their first day."""


class FigureSettings(Options):
    min_samples: PositiveInt = 36


class Thresholds(Options):
    standard_errors: PositiveFloat = 3.5
    min_loss_pct: NonNegativeFloat = 0.7


class EnsembleSettings(Options):
    labels: Thresholds = Thresholds()


class SectorRatioSettings(EnsembleSettings):
    normalized: ReadingSettings = ReadingSettings()
    models: ModelSettings = ModelSettings()
    figures_of_merit: FigureSettings = FigureSettings()
