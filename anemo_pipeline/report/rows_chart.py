"""Any channel's rows over time, with the stretches that are flagged."""

from datetime import datetime
from itertools import cycle

import numpy as np

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.phrases import first_few
from anemo_pipeline.record import DAY_S
from anemo_pipeline.report.drawing.axes import day_number, number_axis, time_axis
from anemo_pipeline.report.drawing.chart import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    STATUS_COLOURS,
    Axis,
    Chart,
    Series,
    shade,
)
from anemo_pipeline.report.source import Source, grouped

_ROWS = """
    SELECT kind, list(epoch(clock) ORDER BY clock) AS seconds, list(mean ORDER BY clock) AS means
    FROM _measurements
    WHERE site = $site AND sensor = $sensor AND clock >= $start AND clock < $end
        AND mean IS NOT NULL
    GROUP BY ALL ORDER BY kind"""
_CHANNELS = "SELECT DISTINCT sensor FROM raw_files WHERE site = $site ORDER BY ALL"
_FLAGS = """
    SELECT reason, start_time, end_time FROM flagged_spans WHERE site = $site AND sensor = $sensor
    UNION SELECT kind, start_time, end_time FROM station_faults
    WHERE site = $site AND (channel = $sensor OR (channel IS NULL AND kind = 'disconnected'))
        AND kind NOT IN ('lasting_ice', 'low_recovery')
    ORDER BY ALL"""
_UNITS = {"anemometer": "m/s", "thermometer": "°C", "hygrometer": "%", "power": "kW"}
_UNITS |= {"barometer": "hPa", "battery": "V"}
_DEGREES = Axis(0, 360, "vane, degrees", [(degree, f"{degree}") for degree in range(0, 361, 90)])
_COLOURS = STATUS_COLOURS | {"icing": BLUE}


def rows_chart(source: Source, sensor: str, start: datetime | None, end: datetime | None) -> Chart:
    found = source.rows(_ROWS, sensor=sensor, start=start or datetime.min, end=end or datetime.max)
    if not found:
        names = [row["sensor"] for row in source.rows(_CHANNELS)]
        known = " in that time" if sensor in names else f". Channels: {first_few(names, 40)}"
        raise AnemoError(f'"{sensor}" has no values{known}.')
    kind, seconds, means = (found[0][name] for name in ("kind", "seconds", "means"))
    first, last = (np.datetime64(int(seconds[place]), "s").item() for place in (0, -1))
    # A line is broken at a hole, and where a vane passes north.
    steps = np.diff(seconds)
    breaks = (steps > 3 * np.median(steps)) if len(steps) else np.zeros(0, bool)
    breaks |= (kind == "vane") & (np.abs(np.diff(means)) > 180)
    x, y = (
        np.insert(values, np.flatnonzero(breaks) + 1, np.nan).tolist()
        for values in (np.divide(seconds, DAY_S), means)
    )
    series, others = [Series("thin", INK, x, y, "as logged")], cycle(["#5b3f9e", GREY, ORANGE])
    for reason, rows in grouped(source.rows(_FLAGS, sensor=sensor), "reason").items():
        ends = ((row["start_time"], row["end_time"] or datetime.max) for row in rows)
        spans = [(day_number(a), day_number(b)) for a, b in ends if a <= last and first < b]
        series.append(shade(spans, _COLOURS.get(reason) or next(others), reason.replace("_", " ")))
    label = ", ".join(filter(None, [kind, _UNITS.get(kind)]))
    axis = _DEGREES if kind == "vane" else number_axis(means, label)
    return Chart("Rows and their flags", "", time_axis(first, last), axis, series)
