"""Events that the files' own headers state: a new serial number, slope or offset."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.common.statistics import median_of_known, plain_pct
from anemo_pipeline.methods.diagnosis.series import Series
from anemo_pipeline.methods.diagnosis.state import State
from anemo_pipeline.methods.evidence import Event, SiteEvidence
from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import DAY, HeaderChange

_ORDINARY_WIND_M_S = 7.0
# A smaller change is the same calibration, written with other digits.
_LEAST_CHANGE_PCT = 0.1
_EITHER_SIDE = 30 * DAY
_SAME_CHANGE = 5 * DAY


def with_stated(found: Sequence[Event], site: SiteEvidence, states: Iterable[State]) -> list[Event]:
    """A header knows the day and the cause, so it takes the place of a step that was seen."""
    stated = list(_stated(site, list(states)))
    seen_only = [
        one
        for one in found
        if one.kind not in ("calibration_changed", "sensor_replaced")
        or not any(
            one.sensor == other.sensor and abs(one.start - other.start) <= _SAME_CHANGE
            for other in stated
        )
    ]
    return [*seen_only, *(replace(one, stated=True) for one in stated)]


def _stated(site: SiteEvidence, states: Sequence[State]) -> Iterator[Event]:
    record = [found.window for found in site.windows if not found.window.standalone]
    kinds = {sensor.name: sensor.kind for window in record for sensor in window.sensors}
    for change in site.header_changes:
        sensor, time = change.sensor, change.time
        if sensor not in kinds or not record[0].first_time < time <= record[-1].last_time:
            continue
        if change.replaced:
            size = next(
                (_step_pct(one, change) for one in states if sensor in one.sums[-1].cups), np.nan
            )
            said = (
                f"Its serial number changes from {change.old_serial} to {change.new_serial}, so it "
                "is judged afresh. Check that the logger has the new sensor's calibration."
            )
            yield Event(sensor, "sensor_replaced", time, None, size, "%", said)
        elif kinds[sensor] == "anemometer" and abs(size := _gain_pct(change)) >= _LEAST_CHANGE_PCT:
            said = (
                f"Its {_settings(change)}, which makes it read {abs(size):.1f} % "
                f"{'more' if size > 0 else 'less'} at {_ORDINARY_WIND_M_S:g} m/s. Check which of "
                "the two its calibration certificate gives."
            )
            yield Event(sensor, "calibration_changed", time, None, size, "%", said)
        elif kinds[sensor] != "anemometer" and change.old_offset not in (None, change.new_offset):
            size = (change.new_offset or 0) - (change.old_offset or 0)
            unit = "degrees" if kinds[sensor] == "vane" else None
            said = f"Its {_settings(change)}. Check which is right: no value is corrected for it."
            yield Event(sensor, "offset_changed", time, None, size, unit, said)


def _gain_pct(change: HeaderChange) -> float:
    ratio = (change.new_slope or 0) / change.old_slope if change.old_slope else 1.0
    old, new = (0.0, 0.0) if change.old_offset is None else (change.old_offset, change.new_offset)
    return 100 * (((_ORDINARY_WIND_M_S - old) * ratio + (new or 0)) / _ORDINARY_WIND_M_S - 1)


def _settings(change: HeaderChange) -> str:
    return " and its ".join(
        f"{name} in the logger changes from {old:g} to {new:g}"
        for name, old, new in (
            ("slope", change.old_slope, change.new_slope),
            ("offset", change.old_offset, change.new_offset),
        )
        if old not in (None, new)
    )


def _step_pct(state: State, change: HeaderChange) -> float:
    """Against the neighbour with which it is steadiest; NaN until it has been compared."""
    series = Series(state)
    windows, cup = series.windy.pooled(), series.cups.index(change.sensor)
    residuals = np.where(windows.present, windows.value, np.nan)[cup]
    ends = series.starts + WINDOW_LENGTH - change.time
    sides = [
        residuals[:, (abs(ends) <= _EITHER_SIDE) & at] for at in (ends <= 0 * DAY, ends > 0 * DAY)
    ]
    before, after = map(median_of_known, sides)
    spread = median_of_known(np.abs(sides[0] - before[:, None])) + 0 * after
    return plain_pct((after - before)[np.nan_to_num(spread, nan=np.inf).argmin()])
