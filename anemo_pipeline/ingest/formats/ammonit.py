"""Ammonit Meteo CSV: columns named "sensor;quantity;statistic", then an INI part on each."""

import re
from dataclasses import replace

from anemo_pipeline.ingest.columns.names import stated_height_m
from anemo_pipeline.ingest.table import Column, Table
from anemo_pipeline.ingest.units import find_unit
from anemo_pipeline.record import Kind

_KINDS: dict[str, Kind] = {
    "wind_speed": "anemometer",
    "wind_direction": "vane",
    "temperature": "thermometer",
    "humidity": "hygrometer",
}
_STATISTIC = re.compile(r"(avg|stddev|max|min)\b", re.I)


def refine(table: Table) -> Table | None:
    if not any(";wind_speed;" in column.name.lower() for column in table.columns):
        return None
    sections: dict[str, dict[str, str]] = {}
    section: dict[str, str] = {}
    for line in table.remarks:
        key, _, value = line.strip(' \t,"').partition("=")
        if key.startswith("["):
            section = sections.setdefault(key.strip("[]").lower(), {})
        section[key.strip()] = value.strip()
    columns = tuple(_described(column, sections) for column in table.columns)
    return replace(table, format="Ammonit CSV", columns=columns)


def _described(column: Column, sections: dict[str, dict[str, str]]) -> Column:
    evaluation, _, statistic = column.name.lower().rpartition(";")
    if not evaluation:
        return column
    label, _, quantity = evaluation.rpartition(";")
    if quantity not in _KINDS or not _STATISTIC.match(statistic):
        return replace(column, kind="ignored")
    about = sections.get(label, {}) | sections.get(evaluation, {})
    height = about.get("sensor_height", "")
    return replace(
        column,
        kind=_KINDS[quantity],
        height_m=stated_height_m(height) or stated_height_m(f"{height} m"),
        unit=about["unit"] if find_unit(about.get("unit", "")) else column.unit,
    )
