"""The `[verdicts]` section."""

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from anemo_pipeline.options import Options

VERSION = 1


class VerdictSettings(Options):
    # The evidence that opens an episode. Less keeps one open.
    standard_errors: PositiveFloat = 3.5
    # Sound cups differ by this much from one season to the next, however quiet the site.
    min_loss_pct: NonNegativeFloat = 0.7
    # The challenge calls an anemometer bad only beyond this loss, while its fault is on.
    standalone_min_loss_pct: NonNegativeFloat = 2.0
    # A window that could hide three times this loss is not called healthy.
    max_standard_error_pct: PositiveFloat = 3.0
    # How long a season's effect on the comparisons lasts.
    season_days: PositiveFloat = 120.0
    # A loss seen only in frost may be ice, until it has lasted for this many windows.
    cold_windows: PositiveInt = 3
