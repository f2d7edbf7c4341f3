"""Heights, booms, columns and sensor changes from the IEA Wind Task 43 WRA data model."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ValidationError

from anemo_pipeline.errors import SettingsError
from anemo_pipeline.ingest.columns.vocabulary import COMPASS
from anemo_pipeline.ingest.hints import ColumnSettings
from anemo_pipeline.ingest.text.decoding import marked_encoding
from anemo_pipeline.ingest.units import find_unit
from anemo_pipeline.options import LoggerTime
from anemo_pipeline.record import Kind, Statistic

_MAX_BYTES = 50_000_000
_KINDS: dict[str, Kind] = {
    "wind_speed": "anemometer",
    "wind_direction": "vane",
    "air_temperature": "thermometer",
    "relative_humidity": "hygrometer",
}
_STATISTICS: dict[str, Statistic] = {
    "avg": "mean",
    "sd": "std",
    "max": "max",
    "gust": "max",
    "min": "min",
}
# These leave open what is measured, so the column's name decides.
_VAGUE = (None, "other", "temperature")

Item = TypeVar("Item")
Several = Annotated[list[Item], BeforeValidator(lambda items: items or [])]


class _Dated(BaseModel, coerce_numbers_to_str=True, allow_inf_nan=False):
    date_from: LoggerTime | None = None
    serial_number: str | None = None

    @property
    def start(self) -> datetime:
        return self.date_from or datetime.min


class _Column(BaseModel):
    column_name: str
    statistic_type_id: str | None = None
    is_ignored: bool | None = None


class _Config(_Dated):
    measurement_units_id: str | None = None
    column_name: Several[_Column] = []

    @property
    def mean_column(self) -> str | None:
        means = (c for c in self.column_name if c.statistic_type_id == "avg" and not c.is_ignored)
        return next((column.column_name.strip() for column in means), None)


class _Mounting(_Dated):
    boom_orientation_deg: float | None = None


class _Point(BaseModel, allow_inf_nan=False):
    measurement_type_id: str | None = None
    height_m: float | None = None
    mounting_arrangement: Several[_Mounting] = []
    sensor: Several[_Dated] = []
    logger_measurement_config: Several[_Config] = []


class _Location(BaseModel):
    measurement_point: Several[_Point] = []


class _Model(BaseModel):
    measurement_location: list[_Location]


def read_metadata(
    paths: Iterable[Path],
) -> tuple[dict[str, ColumnSettings], tuple[tuple[str, datetime], ...]]:
    """What each column holds, and when each sensor was exchanged. Other JSON is passed over."""
    points = [point for path in paths for point in _points(path)]
    claims = defaultdict(list)
    for point in points:
        for name, column in _columns(point):
            claims[name].append(column)
    changes = {change for point in points for change in _replacements(point)}
    return {name: _agreed(claims[name]) for name in sorted(claims)}, tuple(sorted(changes))


def _points(path: Path) -> list[_Point]:
    if path.stat().st_size > _MAX_BYTES:
        return []
    content = path.read_bytes()
    text = content.decode(marked_encoding(content) or "utf-8", errors="replace")
    if '"measurement_location"' not in text and not re.search(r"(?i)(iea|task).?43", path.name):
        return []
    try:
        model = _Model.model_validate_json(text)
    except ValidationError as error:
        problem = error.errors()[0]
        place = "".join(f"{part}: " for part in problem["loc"][-3:])
        raise SettingsError(
            f"{path}: is not valid IEA Task 43 JSON ({place}{problem['msg']}). "
            "Correct it, or move it out of the site's folder."
        ) from None
    return [point for place in model.measurement_location for point in place.measurement_point]


def _columns(point: _Point) -> Iterator[tuple[str, ColumnSettings]]:
    if point.measurement_type_id in _VAGUE:
        return
    kind = _KINDS.get(point.measurement_type_id or "")
    for config in point.logger_measurement_config:
        unit = find_unit(config.measurement_units_id or "")
        for column in config.column_name:
            statistic = _STATISTICS.get(column.statistic_type_id or "")
            if kind is None or statistic is None or column.is_ignored:
                yield column.column_name, ColumnSettings(kind="ignored")
                continue
            described = ColumnSettings(
                kind=kind,
                statistic=statistic,
                # A logger's own height setting is often stale, so it is not used.
                height_m=point.height_m if (point.height_m or 0) > 0 else None,
                boom=_boom(point),
                unit=unit.symbol if unit and kind in unit.kinds else None,
                sensor=config.mean_column or None,
            )
            yield column.column_name, described


def _boom(point: _Point) -> str | None:
    mountings = sorted(point.mounting_arrangement, key=lambda mounting: mounting.start)
    bearing = mountings[0].boom_orientation_deg if mountings else None
    return None if bearing is None else COMPASS[round(bearing / 22.5) % 16]


def _agreed(claims: list[ColumnSettings]) -> ColumnSettings:
    """Of a column that was rewired during the campaign, only what held all along."""
    used = [claim.model_dump() for claim in claims if claim.kind != "ignored"]
    if not used:
        return claims[0]
    same: dict[str, Any] = {k: v for k, v in used[0].items() if all(c[k] == v for c in used)}
    return ColumnSettings(**same)


def _replacements(point: _Point) -> Iterator[tuple[str, datetime]]:
    """A new serial number. A new slope or offset for the same instrument is no replacement."""
    configs = sorted(point.logger_measurement_config, key=lambda config: config.start)
    names = [(config.start, config.mean_column) for config in configs if config.mean_column]
    if point.measurement_type_id not in _KINDS or not names:
        return
    history = [one for one in point.sensor if one.serial_number] or [
        config for config in configs if config.serial_number
    ]
    for old, new in pairwise(sorted(history, key=lambda one: one.start)):
        if new.serial_number != old.serial_number and new.start > old.start:
            current = [name for start, name in names if start <= new.start] or [names[0][1]]
            yield current[-1], new.start
