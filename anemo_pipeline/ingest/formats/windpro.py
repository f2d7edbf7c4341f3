"""windPRO's exports: a whole meteo object, or the time series of one height."""

import re
from dataclasses import replace

from anemo_pipeline.ingest.columns.names import stated_height_m
from anemo_pipeline.ingest.formats.maker import Maker
from anemo_pipeline.ingest.table import Column, Table


def _statuses(table: Table) -> list[Column]:
    """Any status but 0 is a fault, on however many rows it stands."""
    return [
        replace(one, good_values=(0,)) if re.match("(?i)(Data|Sample)Status", one.name) else one
        for one in table.columns
    ]


def _one_height(table: Table) -> list[Column]:
    """The height has a line to itself, below the series' name."""
    heights_m = (stated_height_m(line.strip(' \t;,"') + "m") for line in table.remarks[1:4])
    height_m = next(filter(None, heights_m), None)
    return [replace(column, height_m=height_m) for column in table.columns]


METEO = Maker("windPRO meteo export", column="^MeanWindSpeedUID_", describe=_statuses)
TIME_SERIES = Maker("windPRO time series", "WindPRO time series export", describe=_one_height)
