"""Turn IEA Task 43 files into stations: which column held which sensor, and when."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from anemo_pipeline.errors import SettingsError
from anemo_pipeline.ingest.columns.names import fold, read_name
from anemo_pipeline.ingest.columns.vocabulary import QUALITY, compass_point
from anemo_pipeline.ingest.hints import ColumnSettings, LoggerClock, Moment, Station, Wiring
from anemo_pipeline.ingest.metadata.schema import (
    Calibration,
    Config,
    Dated,
    Device,
    Location,
    Model,
    Mounting,
    Point,
)
from anemo_pipeline.ingest.setups import EPOCH, Instrument, as_second, serial_number
from anemo_pipeline.ingest.source import listed, quoted
from anemo_pipeline.ingest.text.decoding import marked_encoding
from anemo_pipeline.ingest.units import find_unit
from anemo_pipeline.record import Kind, Statistic, names_no_cups

_MAX_BYTES = 50_000_000
_KINDS: dict[str | None, Kind] = {
    "wind_speed": "anemometer",
    "motion_corrected_wind_speed": "anemometer",
    "wind_direction": "vane",
    "motion_corrected_wind_direction": "vane",
    "air_temperature": "thermometer",
    "relative_humidity": "hygrometer",
    "air_pressure": "barometer",
}
_STATISTICS: dict[str | None, Statistic] = {
    "avg": "mean",
    "sd": "std",
    "max": "max",
    "gust": "max",
    "min": "min",
}
_QUALITY = ("availability", "quality")
# These leave open what is measured, or what it is the quality of, so the column's name decides.
_VAGUE = (None, "other", "temperature", "voltage")
_OF_QUALITY = (*_QUALITY, "status", "flag")
# Nearly every mast logs these, and nobody expects them to be judged.
_ROUTINE = ("precipitation",)
_PROFILERS = ("lidar", "sodar", "flidar", "floating_lidar")
_MODELS = ("reanalysis", "virtual_met_mast")
_LOWEST_BEAM_M = 10
_HIGHEST_POLE_M = 30
# People end a period at 17:59 and begin the next at 18:00.
_SEAM_S = 600
_ALWAYS = Moment(-(10**12)), Moment(10**12)

Entry = TypeVar("Entry", bound=Dated)


def read_stations(paths: Iterable[Path], chosen: str | None) -> tuple[Station, ...]:
    """Other JSON, such as a calibration certificate, is passed over."""
    found = [(path, location) for path in paths for location in _locations(path)]
    stations = [_station(location, number) for number, (_, location) in enumerate(found, 1)]
    own = [one for one in stations if chosen is None or fold(one.name) == fold(chosen)]
    if stations and not own:
        raise SettingsError(
            f"{found[0][0]}: has no measurement location {quoted(chosen)}. "
            f"Set location to one of {listed([one.name for one in stations])}."
        )
    return tuple(own)


def listed_replacements(stations: Iterable[Station]) -> tuple[tuple[str, datetime], ...]:
    changes = set()
    for station in stations:
        serials: dict[str, str] = {}
        for wiring in station.wirings:
            serial = wiring.instrument.serial_number
            for sensor in {column.sensor for column in wiring.columns.values()}:
                if sensor and serial and serials.setdefault(sensor, serial) != serial:
                    serials[sensor] = serial
                    start_s = wiring.start.logger_s if wiring.start else 0
                    changes.add((sensor, EPOCH + timedelta(seconds=start_s)))
    return tuple(sorted(changes))


def _locations(path: Path) -> list[Location]:
    if path.stat().st_size > _MAX_BYTES:
        return []
    content = path.read_bytes()
    text = content.decode(marked_encoding(content) or "utf-8", errors="replace")
    if '"measurement_location"' not in text and not re.search(r"(?i)(iea|task).?43", path.name):
        return []
    with suppress(ValueError, TypeError, RecursionError):
        if "measurement_location" not in json.loads(text):
            return []
    try:
        return Model.model_validate_json(text).measurement_location
    except ValidationError as error:
        problem = error.errors()[0]
        place = "".join(f"{part}: " for part in problem["loc"][-3:])
        raise SettingsError(
            f"{path}: is not valid IEA Task 43 JSON ({place}{problem['msg']}). "
            "Correct it, or move it out of the site's folder."
        ) from None


def _station(location: Location, number: int) -> Station:
    loggers = _in_order(location.logger_main_config)
    points = [one for one in location.measurement_point if one.measurement_type_id not in _VAGUE]
    aliases = ((one.logger_serial_number, one.logger_id, one.logger_name) for one in loggers)
    return Station(
        name=location.name or f"location {number}",
        aliases=tuple(alias for own in aliases for alias in own if alias and len(alias) > 3),
        clocks=tuple(
            LoggerClock(
                start=_moment(one.date_from, location),
                stamped_at_end=one.timestamp_is_end_of_period,
                interval_s=round(60 * (one.averaging_period_minutes or 0)) or None,
            )
            for one in loggers
        ),
        wirings=tuple(
            wiring
            for point, name in zip(points, _sensor_names(points), strict=True)
            for wiring in _wirings(point, name, location)
        ),
    )


def _sensor_names(points: Sequence[Point]) -> Iterator[str | None]:
    """A point goes by its mean column, unless it has had several or has shared one."""
    uses = Counter(column for point in points for column in point.mean_columns)
    plain = [len(one.mean_columns) == 1 == uses[one.mean_columns[0]] for one in points]
    taken = {one.mean_columns[0] for one, is_plain in zip(points, plain, strict=True) if is_plain}
    for number, (point, is_plain) in enumerate(zip(points, plain, strict=True), 1):
        name = next(iter(point.mean_columns), None)
        if name and not is_plain:
            name = (point.name or "").strip() or name
            taken.add(name := f"{name} ({number})" if name in taken else name)
        yield name


def _in_order(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda one: as_second(one.date_from or datetime.min))


def _at(entries: Iterable[Entry], second: float) -> Entry | None:
    """The latest to have begun, or else the first."""
    ordered = _in_order(entries)
    begun = [one for one in ordered if as_second(one.date_from or datetime.min) <= second]
    return next(iter(begun[-1:] or ordered), None)


def _moment(date: datetime | None, location: Location) -> Moment | None:
    """The schema has dates in the logger's zone. One in another zone is converted if it can be."""
    if date is None:
        return None
    second = as_second(date)
    logger = _at(location.logger_main_config, second)
    hours = logger.offset_from_utc_hrs if logger else None
    if (zone := date.utcoffset()) is None:
        return Moment(second, None if hours is None else second - round(hours * 3600))
    utc_s = second - round(zone.total_seconds())
    return Moment(second if hours is None else utc_s + round(hours * 3600), utc_s)


def _spans(entries: Iterable[Entry], location: Location) -> list[tuple[Moment, Moment, Entry]]:
    ordered = _in_order(entries)
    starts = [_moment(one.date_from, location) or _ALWAYS[0] for one in ordered]
    ends = [_moment(one.date_to, location) or _ALWAYS[1] for one in ordered]
    for number, start in enumerate(starts[1:]):
        if 0 < start.logger_s - ends[number].logger_s <= _SEAM_S:
            ends[number] = start
    return list(zip(starts, ends, ordered, strict=True))


def _wirings(point: Point, name: str | None, location: Location) -> Iterator[Wiring]:
    """One for each stretch in which the logger's settings, sensor and mounting stay."""
    configs = _spans(point.logger_measurement_config, location)
    devices = _spans(point.sensor, location)
    mountings = _spans(point.mounting_arrangement, location)
    edges = {edge.logger_s: edge for spans in (configs, devices) for s in spans for edge in s[:2]}
    edges |= {moved.logger_s: moved for moved, _, _ in mountings[1:]}
    for start, end in pairwise(edges[second] for second in sorted(edges)):
        second = start.logger_s
        config = [c for low, high, c in configs if low.logger_s <= second < high.logger_s]
        device = [d for low, high, d in devices if low.logger_s <= second < high.logger_s]
        removed = not device and any(high.logger_s <= second for _, high, _ in devices)
        if not config or removed:
            continue
        # A period that was never closed ends where the next begins.
        latest = [one for one in config if one.date_from == config[-1].date_from]
        mounted = [m for n, (low, _, m) in enumerate(mountings) if not n or low.logger_s <= second]
        for one in latest:
            columns = dict(_columns(point, one, mounted[-1] if mounted else None, name))
            if _lacks_cups(location, device[-1] if device else None):
                columns = {n: c.model_copy(update={"has_cups": False}) for n, c in columns.items()}
            yield Wiring(
                start=None if start == _ALWAYS[0] else start,
                end=None if end == _ALWAYS[1] else end,
                columns=columns,
                instrument=_instrument(point, one, device[-1] if device else None),
                left_out=_why_left_out(point, location),
                unused=dict(_unused(point, one)),
                unsuited_unit=_unsuited_unit(point, one),
            )


def _columns(
    point: Point, config: Config, mounting: Mounting | None, name: str | None
) -> Iterator[tuple[str, ColumnSettings]]:
    kind = _KINDS.get(point.measurement_type_id)
    unit = find_unit(config.measurement_units_id or "")
    bearing = mounting.boom_orientation_deg if mounting else None
    # A logger's own height setting is often stale, so it is not used.
    height_m = point.height_m if (point.height_m or 0) > 0 else None
    has_max = any(
        one.statistic_type_id == "max" and not one.is_ignored for one in config.column_name
    )
    for column in config.column_name:
        logged = column.statistic_type_id
        if column.is_ignored or (logged == "gust" and has_max):
            described = ColumnSettings(kind="ignored")
        elif kind and logged in _QUALITY:
            described = ColumnSettings(kind="quality", sensor=name)
        elif point.measurement_type_id in _OF_QUALITY and _names_quality(column.column_name):
            described = ColumnSettings(height_m=height_m)
        elif kind and logged in _STATISTICS:
            described = ColumnSettings(
                kind=kind,
                statistic=_STATISTICS[logged],
                height_m=height_m,
                boom=None if bearing is None else compass_point(bearing),
                unit=unit.symbol if unit and kind in unit.kinds else None,
                sensor=name,
            )
        else:
            described = ColumnSettings(kind="ignored")
        yield column.column_name, described


def _lacks_cups(location: Location, device: Device | None) -> bool:
    return names_no_cups(
        (device and device.sensor_type_id) or location.measurement_station_type_id or ""
    )


def _names_quality(name: str) -> bool:
    """The schema's availability may as well be the share of a lidar's packets that had fog."""
    return bool(read_name(name).tokens & QUALITY)


def _unused(point: Point, config: Config) -> Iterator[tuple[str, str]]:
    measured = point.measurement_type_id
    for column in config.column_name:
        name, logged = column.column_name, column.statistic_type_id
        if column.is_ignored or measured in _ROUTINE:
            continue
        if measured in _KINDS:
            if logged not in (*_STATISTICS, *_QUALITY):
                yield name, logged or "no statistic"
        elif not (measured in _OF_QUALITY and _names_quality(name)):
            yield name, str(measured)


def _unsuited_unit(point: Point, config: Config) -> str | None:
    kind, stated = _KINDS.get(point.measurement_type_id), config.measurement_units_id
    unit = find_unit(stated or "")
    suits = unit and (kind in unit.kinds or (kind, unit.symbol) == ("thermometer", "deg"))
    return None if suits or not kind or stated == "-" else stated


def _instrument(point: Point, config: Config, device: Device | None) -> Instrument:
    unit = find_unit(config.measurement_units_id or "")
    scale = unit.scale if unit and "anemometer" in unit.kinds else 1
    # The logger's list of serial numbers counts only where the sensors have none.
    numbered = any(one.serial_number for one in point.sensor)
    serial = (device.serial_number if device else None) if numbered else config.serial_number
    certified = _certified(point, config, device) if device else Calibration()
    class_number = re.search(r"\d+(\.\d+)?", device.classification or "") if device else None
    return Instrument(
        channel=config.connection_channel,
        serial_number=serial_number(serial),
        logger_slope=None if config.slope is None else config.slope * scale,
        logger_offset=None if config.offset is None else config.offset * scale,
        certificate_slope=certified.slope,
        certificate_offset=certified.offset,
        logger_height_m=config.height_m,
        calibration_uncertainty_m_s=certified.standard_uncertainty,
        class_number=float(class_number[0]) if class_number else None,
    )


def _certified(point: Point, config: Config, device: Device) -> Calibration:
    """The last calibration before the period. One made after the campaign is only a check."""
    kinds = (None, point.measurement_type_id)
    own = [one for one in device.calibration if one.slope and one.measurement_type_id in kinds]
    own.sort(key=lambda one: one.date_of_calibration or "")
    begun = max(f"{(one.date_from or datetime.min).date()}" for one in (config, device))
    earlier = [one for one in own if (one.date_of_calibration or "")[:10] <= begun]
    return next(iter(earlier[-1:] or own), Calibration())


def _why_left_out(point: Point, location: Location) -> str | None:
    station, types = location.measurement_station_type_id, {s.sensor_type_id for s in point.sensor}
    if station in _MODELS:
        return "the IEA Task 43 file lists this as modelled, not measured"
    if _KINDS.get(point.measurement_type_id) not in ("anemometer", "vane"):
        return None
    corrected = (f"motion_corrected_{point.measurement_type_id}", point.height_m)
    if any((p.measurement_type_id, p.height_m) == corrected for p in location.measurement_point):
        return "the IEA Task 43 file lists the same measurement corrected for motion"
    if types == {"vertical_anemometer"}:
        return "the IEA Task 43 file lists a vertical anemometer"
    is_device = bool(types) and not types & {*_PROFILERS, "other", None}
    low = (point.height_m or 0) < _HIGHEST_POLE_M if is_device else False
    if station in _PROFILERS and (low or 0 < (point.height_m or 0) < _LOWEST_BEAM_M):
        return "the IEA Task 43 file lists this on the ground, beside a lidar or sodar"
    return None
