"""What a window lacks: rows, and the values of single channels."""

from collections.abc import Iterator

import numpy as np

from anemo_pipeline.methods.conditions.runs import runs_of, span_of
from anemo_pipeline.methods.conditions.settings import MISSING, NO_DATA, PATCHY, STATION
from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import Record, Sensor

_LISTED_FROM = np.timedelta64(1, "h")


def is_watched(sensor: Sensor) -> bool:
    """A turbine's other signals come and go with its anemometer's."""
    return sensor.turbine is None or sensor.kind == "anemometer"


def find_gaps(record: Record, window: WindowInfo) -> Iterator[Spell]:
    """Gaps of under an hour are not listed: an anemometer's `share` of them is."""
    step = np.timedelta64(window.interval_s, "s")
    blank = np.isnan(record.matrix(record.sensors))
    logged = np.flatnonzero(~blank.all(axis=1))
    times, whole = record.times[logged], (record.times[0], record.times[-1] + step)
    starts, ends = np.append(whole[0], times + step), np.append(times, whole[1])
    holes = ends - starts >= _LISTED_FROM
    for start, end in zip(starts[holes], ends[holes], strict=True):
        yield Spell(STATION, NO_DATA, start, end)
    due = (whole[1] - whole[0]) / step
    unlisted = due - (ends - starts)[holes].sum() / step - len(logged)
    for sensor, lacking in zip(record.sensors, blank[logged].T, strict=True):
        if not is_watched(sensor):
            continue
        first, after = runs_of(lacking)
        listed = ((after - first) * step >= _LISTED_FROM) | (first == 0) | (after == len(times))
        for a, b in zip(first[listed], after[listed], strict=True):
            yield Spell(
                sensor.name, MISSING, *span_of(record.times, logged[a:b], window.interval_s)
            )
        lost = unlisted + (after - first)[~listed].sum()
        if lost >= 1 and sensor.kind == "anemometer" and not sensor.turbine:
            yield Spell(sensor.name, PATCHY, *whole, {"share": float(lost / due)})
