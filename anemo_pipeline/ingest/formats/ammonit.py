"""Ammonit's Meteo-40 and Meteo-32 loggers."""

import re
from dataclasses import replace

from anemo_pipeline.ingest.formats.maker import Channel, Maker, described
from anemo_pipeline.ingest.table import Column, Table
from anemo_pipeline.ingest.units import find_unit
from anemo_pipeline.record import Kind, Statistic

_QUANTITIES: dict[str, Kind] = {
    "wind_speed": "anemometer",
    "wind_direction": "vane",
    "temperature": "thermometer",
    "humidity": "hygrometer",
    "air_pressure": "barometer",
}
_STATISTIC = re.compile(r"(avg|stddev|max|min)\b", re.I)
_KIND_LETTERS: dict[str, Kind] = dict(zip("sdthb", _QUANTITIES.values(), strict=True))
_STATISTIC_LETTERS: dict[str, Statistic] = {"a": "mean", "s": "std", "x": "max", "i": "min"}


def _meteo_40(table: Table) -> list[Column]:
    """Columns are named "sensor;quantity;statistic", and an INI part after the rows has each."""
    sections: dict[str, dict[str, str]] = {}
    section: dict[str, str] = {}
    for line in table.remarks:
        key, _, value = re.split("[,\t]", line.strip(",\t"))[0].strip(' "').partition("=")
        if key.startswith("["):
            section = sections.setdefault(key.strip("[]").lower(), {})
        section[key.strip()] = value.strip()
    return [_evaluation(column, sections) for column in table.columns]


def _evaluation(column: Column, sections: dict[str, dict[str, str]]) -> Column:
    evaluation, _, statistic = column.name.lower().rpartition(";")
    if not evaluation:
        return column
    label, _, quantity = evaluation.rpartition(";")
    if quantity not in _QUANTITIES or not _STATISTIC.match(statistic):
        return replace(column, kind="ignored")
    about = sections.get(label, {}) | sections.get(evaluation, {})
    channel = Channel(
        number="",
        unit=about["unit"] if find_unit(about.get("unit", "")) else "",
        height=about.get("sensor_height", ""),
        serial_number=next((value for key, value in about.items() if "serial" in key), ""),
        slope=about.get("var_slope", ""),
        offset=about.get("var_offset", ""),
    )
    return replace(described(column, [channel]), kind=_QUANTITIES[quantity], by_unit_alone=False)


def _meteo_32(table: Table) -> list[Column]:
    """Columns are named by a letter for the kind, a number, and a letter for the statistic."""
    columns = []
    for column in table.columns:
        if code := re.fullmatch(r"([sdthb])(\d\d?)([asxi])", column.name.lower()):
            column = replace(
                column,
                kind=_KIND_LETTERS[code[1]],
                statistic=_STATISTIC_LETTERS[code[3]],
                sensor=column.name[:-1] + ("A" if column.name.isupper() else "a"),
                boom="",
            )
        elif re.fullmatch(r"(?i)[a-z][\dx][asxi]", column.name):
            column = replace(column, kind="ignored")
        columns.append(column)
    return columns


METEO_40 = Maker("Ammonit CSV", column=";wind_speed;", describe=_meteo_40)
METEO_32 = Maker("Ammonit Meteo-32 CSV", column=r"^s\d\d?a$", describe=_meteo_32)
