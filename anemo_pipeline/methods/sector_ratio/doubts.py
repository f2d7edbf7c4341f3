"""Signs that a baseline, which is taken as healthy, was not."""

from collections.abc import Iterable, Sequence

import numpy as np

from anemo_pipeline.methods.sector_ratio.blame import assign_blame
from anemo_pipeline.methods.sector_ratio.noise import Noise
from anemo_pipeline.methods.sector_ratio.pooling import WINDOW_DAYS, mean_pct
from anemo_pipeline.methods.sector_ratio.profile import Witnesses
from anemo_pipeline.methods.sector_ratio.settings import ModelSettings
from anemo_pipeline.record import FloatArray, Sensor, TimeArray

_REMEDY = "Choose a baseline in which it was sound."
# Six standard errors, because many stretches are tried and the weather changes too.
_PRICE = 18.0
_MOST_STRETCH_ENDS = 19
_STEADY_WIND_M_S = 4.0


def change_within(
    sensor: str, days: FloatArray, noise: Noise, dates: TimeArray, settings: ModelSettings
) -> str | None:
    """A stretch in which the sensor read lower than in the rest. `days` are its daily sums."""
    count = min(len(dates) // WINDOW_DAYS + 1, _MOST_STRETCH_ENDS)
    if count < 3:
        return None
    edges = np.linspace(0, len(dates), count).astype(int)
    first, after = (np.delete(edges[ends], count - 2) for ends in np.triu_indices(count, 1))
    before = np.pad(days, ((0, 0), (1, 0), (0, 0))).cumsum(axis=1)
    inside = before[:, after] - before[:, first]
    outside = before[:, -1:] - inside
    covariance = noise.passing(inside) + noise.passing(outside) + noise.drift
    blame = assign_blame(mean_pct(inside) - mean_pct(outside), covariance, _PRICE)
    margin = np.where(blame.residual_pct < -settings.max_baseline_change_pct, blame.margin, 0)
    worst = int(margin.argmax())
    if margin[worst] <= 0:
        return None
    rest = 1 + blame.shares[worst] @ mean_pct(outside)[worst] / 100
    lower_pct = -blame.residual_pct[worst] / rest
    return (
        f"{sensor} read {lower_pct:.1f} % lower from {dates[first[worst]]} to "
        f"{dates[after[worst] - 1]} than in the rest of the baseline. {_REMEDY}"
    )


def slow_throughout(
    sensor: Sensor, others: Iterable[Sensor], witnesses: Witnesses, settings: ModelSettings
) -> str | None:
    """The sensor reads less than one at its height or below it, which wind alone seldom does."""
    for other in others:
        if sensor.turbine is None and (sensor.height_m or 0) >= (other.height_m or 0):
            if (sensor.height_m is None) != (other.height_m is None):
                continue
            shortfall = _shortfall_pct((sensor.name, other.name), witnesses)
            if shortfall > settings.max_pair_mismatch_pct:
                return (
                    f"{sensor.name} read {shortfall:.1f} % less than {other.name} throughout the "
                    f"baseline, and a fault from before then is taken as normal. {_REMEDY}"
                )
    return None


def _shortfall_pct(names: Sequence[str], witnesses: Witnesses) -> float:
    """Each sector counts alike, so that a shadow in the prevailing wind does not."""
    own, other = (witnesses.column("mean_m_s", name) for name in names)
    rows = own + other > 2 * _STEADY_WIND_M_S
    shortfall = 100 * (1 - own[rows] / np.maximum(other[rows], 0.1))
    sectors = np.nan_to_num(witnesses.direction_deg[rows] // 15, nan=-1)
    present, counts = np.unique(sectors, return_counts=True)
    medians = [np.median(shortfall[sectors == sector]) for sector in present[counts >= 10]]
    return float(np.median(medians)) if medians else np.nan
