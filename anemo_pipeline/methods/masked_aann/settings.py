"""The settings of `masked_aann`, by the asset that reads them."""

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from anemo_pipeline.methods.common.readings import ReadingSettings
from anemo_pipeline.options import Options


class ReachSettings(Options):
    max_turbines: NonNegativeInt = 20
    """A larger farm is left out: each turbine adds about a second to a year's first load."""


class ModelSettings(Options):
    networks: int = Field(default=3, ge=2, le=10)
    """Each leaves out another stretch of the baseline, and its errors there set the threshold."""
    layers: tuple[PositiveInt, PositiveInt, PositiveInt] = (32, 8, 24)
    """Nodes of the mapping layer, the bottleneck and the demapping layer."""
    max_steps: PositiveInt = 600
    """A short baseline takes fewer: one for every eight rows."""
    seed: NonNegativeInt = 0
    min_speed_m_s: PositiveFloat = 3.0
    """Cups respond unevenly in lighter wind. Such rows are reconstructed, but not judged."""
    min_baseline_samples: PositiveInt = 288
    season_allowance: NonNegativeFloat = 0.25
    """How far another season may be off for good, as a share of a row's uncertainty."""
    calibration_drift_pct: PositiveFloat = 0.18
    """How far a sound anemometer's calibration wanders, as a standard deviation."""


class SuspectSettings(Options):
    max_suspects: NonNegativeInt = 5
    """How many sensors that look faulty may be hidden from the reconstruction of the others."""
    standard_errors: PositiveFloat = 2.0
    """Keep this below the label's limit, or a faulty cup's neighbours are blamed with it."""


class FigureSettings(Options):
    min_samples: PositiveInt = 36


class Thresholds(Options):
    standard_errors: PositiveFloat = 2.2
    standard_errors_high: PositiveFloat = 4.5
    """Wear slows a cup and little speeds one up, so reading high takes more evidence."""
    min_loss_pct: NonNegativeFloat = 0.7


class MaskedAannSettings(Options):
    filtered: ReachSettings = ReachSettings()
    normalized: ReadingSettings = ReadingSettings()
    models: ModelSettings = ModelSettings()
    model_residuals: SuspectSettings = SuspectSettings()
    figures_of_merit: FigureSettings = FigureSettings()
    labels: Thresholds = Thresholds()
