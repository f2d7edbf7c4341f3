"""The `[verdicts]` section."""

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from anemo_pipeline.options import Options

VERSION = 6


class VerdictSettings(Options):
    standard_errors: PositiveFloat = 4.0
    """The evidence that opens an episode. Less keeps one open."""
    min_loss_pct: NonNegativeFloat = 0.7
    """Sound cups differ by this much from one season to the next, however quiet the site."""
    turbine_min_loss_pct: NonNegativeFloat = 1.8
    """The same for an anemometer behind a rotor."""
    standalone_min_loss_pct: NonNegativeFloat = 2.0
    """The challenge calls an anemometer bad only beyond this loss, while its fault is on."""
    max_standard_error_pct: PositiveFloat = 3.0
    """A window that could hide three times this loss is not called healthy."""
    season_days: PositiveFloat = 120.0
    """How long a season's effect on the comparisons lasts."""
    cold_windows: PositiveInt = 3
    """A loss seen only in frost may be ice, until it has lasted for this many windows."""
