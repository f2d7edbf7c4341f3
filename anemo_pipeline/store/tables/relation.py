"""How a relation is declared, and the columns that several share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import pyarrow as pa

TEXT = pa.string()
TIME = pa.timestamp("us")
NUMBER = pa.float64()
COUNT = pa.int64()
FLAG = pa.bool_()
NUMBERS_BY_NAME = pa.map_(TEXT, NUMBER)
LISTS_BY_NAME = pa.map_(TEXT, pa.list_(NUMBER))

# row: too large to copy, so the database has a view over its Parquet files.
# window: written file by file, gathered per site, and copied into the database.
# site: written per site, and copied. folder: made as the database is. derived: a view in sql/.
Level = Literal["row", "window", "site", "folder", "derived"]


class Column(NamedTuple):
    type: pa.DataType
    description: str


@dataclass(frozen=True)
class Relation:
    name: str
    level: Level
    description: str
    columns: Mapping[str, Column]


SITE = {"site": Column(TEXT, "The site's folder below raw/.")}
FILE = SITE | {"file": Column(TEXT, "The raw file's path below raw/.")}
ROW = FILE | {
    "row": Column(COUNT, "The row's number in its file, from 1, in order of time."),
    "time": Column(TIME, "The logger's time stamp. NULL in a file that has none."),
}
WINDOW = SITE | {
    "file": Column(TEXT, "The raw file that holds the window's last row."),
    "window_start": Column(TIME, "The start of the 5-day window."),
    "window_end": Column(TIME, "The end of the window, exclusive."),
}
SENSOR = {"sensor": Column(TEXT, "The sensor, named after its mean column or its turbine.")}
MOUNTING = {
    "kind": Column(TEXT, "What it measures with, such as anemometer, vane or thermometer."),
    "height_m": Column(NUMBER, "Its height above ground, where known."),
    "boom": Column(TEXT, "Its boom, where known."),
    "turbine": Column(TEXT, "Its turbine, in a wind farm."),
}
STANDALONE = {"standalone": Column(FLAG, "True for a PHM-layout file, which is judged alone.")}
METHOD = {"method": Column(TEXT, "The method's name.")}
STATUS = {"status": Column(TEXT, "healthy, degraded, failed or insufficient_data.")}
SPAN = {
    "start_time": Column(TIME, "When it began."),
    "end_time": Column(TIME, "When it ended, exclusive. NULL while it lasts."),
}
