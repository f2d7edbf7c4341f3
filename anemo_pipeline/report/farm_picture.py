"""All of a farm's turbines against time: a row for each, shaded by its verdicts."""

from collections import defaultdict
from dataclasses import dataclass

from anemo_pipeline.report.drawing.chart import STATUS_COLOURS
from anemo_pipeline.report.drawing.strips import joined_runs
from anemo_pipeline.report.history import SensorHistory
from anemo_pipeline.report.source import Row
from anemo_pipeline.report.wording import status_words

# Worse is darker and taller, and high sits above low, so that colour is not needed.
# By legend: the colour, and the top and height in a row of 12.
SHADES = {
    "healthy": ("#bfe0d7", 4, 4),
    "too little data": (STATUS_COLOURS["insufficient_data"], 5.5, 1),
    "under 5 % low": ("#f2b95c", 4, 6),
    "5 to 10 % low": ("#e08a00", 4, 8),
    "over 10 % low": ("#b85c00", 2, 10),
    "under 5 % high": ("#b3a2dc", 2, 6),
    "5 to 10 % high": ("#8463c4", 0, 8),
    "over 10 % high": ("#522f96", 0, 10),
    "failed": ("#4a1300", 0, 12),
}


@dataclass(frozen=True)
class TurbineRow:
    """`paths` holds an SVG path for each shade."""

    sensor: SensorHistory
    paths: dict[str, str]


def turbine_row(sensor: SensorHistory) -> TurbineRow:
    stretches = ((_shade(row), *sensor.spans[row["window_name"]]) for row in sensor.verdicts)
    paths: dict[str, str] = defaultdict(str)
    for shade, runs in joined_runs(stretches, sensor.axis).items():
        _, top, height = SHADES[shade]
        for left, right in runs:
            paths[shade] += f"M{left} {top}H{right}v{height}H{left}z"
    return TurbineRow(sensor, {shade: paths[shade] for shade in SHADES if shade in paths})


def _shade(verdict: Row) -> str:
    if verdict["status"] != "degraded":
        return status_words(verdict["status"])
    loss = verdict["loss_pct"] or 0
    size = "under 5" if abs(loss) < 5 else "5 to 10" if abs(loss) <= 10 else "over 10"
    return f"{size} % {'high' if loss < 0 else 'low'}"
