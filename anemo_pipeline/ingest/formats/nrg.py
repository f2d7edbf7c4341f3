"""NRG text exports: SymphoniePRO, and the older Symphonie loggers through Data Retriever."""

import re
from dataclasses import replace

from anemo_pipeline.ingest.columns.names import fold, read_name, stated_height_m
from anemo_pipeline.ingest.table import Column, Table
from anemo_pipeline.ingest.units import find_unit

_PRO_COLUMN = re.compile(r"ch(\d+)_[a-z]+_", re.I)
_CLASSIC_COLUMN = re.compile(r"ch(\d+)(avg|sd|max|min)")
_FIELD = re.compile(r'"?(channel|description|height|units)[ #:"]*[\t,;]?(.*)', re.I)


def refine_pro(table: Table) -> Table | None:
    """The names say all, except what an analogue channel in degrees Celsius is fixed to."""
    if not any(_PRO_COLUMN.match(column.name) for column in table.columns):
        return None
    channels = _channels(table)
    columns = []
    for column in table.columns:
        match = _PRO_COLUMN.match(column.name)
        about = channels.get(int(match[1]), {}) if match else {}
        unwanted = read_name(column.name).kind == "thermometer" and _is_foreign(about)
        columns.append(replace(column, kind="ignored") if unwanted else column)
    return replace(table, format="NRG SymphoniePRO export", columns=tuple(columns))


def refine_classic(table: Table) -> Table | None:
    """The names are only CH1Avg and so on, and the preamble describes each channel."""
    channels = _channels(table)
    matches = [_CLASSIC_COLUMN.fullmatch(fold(column.name)) for column in table.columns]
    if not channels or not any(matches):
        return None
    columns = tuple(
        _described(column, channels.get(int(match[1]), {})) if match else column
        for column, match in zip(table.columns, matches, strict=True)
    )
    return replace(table, format="NRG Symphonie export", columns=columns)


def _channels(table: Table) -> dict[int, dict[str, str]]:
    channels: dict[int, dict[str, str]] = {}
    channel: dict[str, str] = {}
    for field in filter(None, map(_FIELD.match, table.remarks)):
        key, value = field[1].lower(), field[2].strip(' \t,;"')
        if key == "channel" and value.isdecimal():
            channel = channels.setdefault(int(value[:9]), {})
        channel[key] = value
    return channels


def _is_foreign(about: dict[str, str]) -> bool:
    return re.search(r"(?i)\bpv|panel|module|batt", about.get("description", "")) is not None


def _described(column: Column, about: dict[str, str]) -> Column:
    unit = find_unit(about.get("units", ""))
    kind = read_name(about.get("description", "")).kind
    if unit and kind not in unit.kinds:
        kind = unit.kinds[0] if unit.kinds and unit.symbol != "%" else None
    height = about.get("height", "")
    # A logger that is set to miles an hour most likely has its heights in feet.
    length = "ft" if unit and unit.symbol == "mph" else "m"
    return replace(
        column,
        kind=kind if kind and not _is_foreign(about) else "ignored",
        height_m=stated_height_m(height) or stated_height_m(f"{height} {length}"),
        unit=about.get("units") if unit or kind == "anemometer" else None,
    )
