"""One wind direction from the highest vane that works. sql/cups.sql does the same for SQL."""

from collections.abc import Mapping, Sequence

import numpy as np

from anemo_pipeline.methods.common.angles import wrapped
from anemo_pipeline.record import FloatArray, Record, Sensor


def vane_offsets(record: Record, vanes: Sequence[Sensor]) -> dict[str, float]:
    """From the top down: how many degrees more each vane reads than those above it."""
    offsets: dict[str, float] = {}
    for vane in sorted(vanes, key=lambda one: (-(one.height_m or 0), one.name)):
        turns = np.exp(1j * np.radians(record.channel(vane) - wind_direction(record, offsets)))
        # Whole degrees, so that new rows seldom move an offset and all that rests on it.
        offsets[vane.name] = float(np.round(np.degrees(np.angle(np.nansum(turns))))) + 0
    return offsets


def wind_direction(record: Record, offsets: Mapping[str, float]) -> FloatArray:
    direction = np.full(len(record), np.nan)
    for vane, offset in offsets.items():
        own = record.channels.get((vane, "mean"), np.nan)
        direction = np.where(np.isnan(direction), (own - offset) % 360, direction)
    return direction


def apart_deg(one: FloatArray | float, other: float) -> FloatArray:
    return np.abs(wrapped(one - other))
