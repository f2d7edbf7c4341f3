"""Vertical profilers: WindCube and ZX."""

import re
from dataclasses import replace

from anemo_pipeline.ingest.columns.names import read_name
from anemo_pipeline.ingest.formats.maker import Maker
from anemo_pipeline.ingest.table import Column, Table
from anemo_pipeline.record import Statistic

_STATISTICS: dict[str, Statistic] = {"vhm": "mean", "dvh": "std", "vhmax": "max", "vhmin": "min"}
_GATE = r"^(Vhm|dVh|VhMax|VhMin|Azim) ?(\d\d?)$"


def _numbered_gates(table: Table) -> list[Column]:
    """The first WindCube numbers its heights, and lists them above the table."""
    listed = next((line for line in table.remarks if re.match(r"(?i)\W*altitudes", line)), "")
    heights_m = dict(enumerate(map(float, re.findall(r"\d{1,4}(?:\.\d)?", listed)), 1))
    columns = []
    for column in table.columns:
        if gate := re.match(_GATE, column.name, re.I):
            statistic = _STATISTICS.get(gate[1].lower())
            column = replace(
                column,
                kind="anemometer" if statistic else "vane",
                statistic=statistic or "mean",
                height_m=heights_m.get(int(gate[2])),
                sensor=f"Vhm{gate[2]}" if statistic else None,
            )
        columns.append(column)
    return columns


def _above_ground(table: Table) -> list[Column]:
    """A ZX counts its ranges from its window, whose own height stands above the table."""
    window = re.search(r"(?i)window height[a-z ]*: *(\d{1,3}(\.\d+)?)", " ".join(table.remarks[:3]))
    return [
        replace(column, height_m=round(range_m + float(window[1]), 2))
        if window and (range_m := read_name(column.name).height_m)
        else column
        for column in table.columns
    ]


WINDCUBE = Maker(
    "WindCube statistics",
    column=r"^\d+ ?m (CNR|Z-wind)",
    sensors=r"^\d+ ?m (Wind Speed|Wind Direction|Data Avail)|^Ext Temp|^Rel Humidity|^Pressure",
    has_cups=False,
)
WINDCUBE_V1 = Maker(
    "WindCube v1 statistics",
    column=r"^Vhm ?1$",
    describe=_numbered_gates,
    sensors=f"{_GATE}|^Avail",
    day_first=True,
    stamped_at="end",
    has_cups=False,
)
# Its "Met Wind Speed" is measured on the ground, and says nothing of the heights above.
ZX = Maker(
    "ZX lidar CSV",
    column=r"^Horizontal Wind Speed\W+m/s\W+at \d",
    describe=_above_ground,
    sensors=r"^(Horizontal Wind Speed|Wind Direction).* at \d"
    r"|^(Met )?(Air Temp|Humidity|Pressure)|^Battery",
    day_first=True,
    has_cups=False,
)
