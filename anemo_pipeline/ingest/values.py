"""Turn the cells of the used columns into measurements in standard units."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from anemo_pipeline.ingest.numbers import Numbers, decimal_mark, read_numbers
from anemo_pipeline.ingest.source import Source, quoted
from anemo_pipeline.ingest.table import Cells, Column, Table
from anemo_pipeline.ingest.units import find_unit, symbols_of, units_of
from anemo_pipeline.phrases import counted
from anemo_pipeline.record import FloatArray, Kind

_CODES = (
    -99_999,
    -9_999.99,
    -9_999.9,
    -9_999,
    -7_999,
    -6_999,
    -999.99,
    -999.9,
    -999,
    9_999,
    99_999,
)
_WEATHER_CODES = (-99.99, -99.9, -99)
_CODES_M_S = (99, 99.9, 99.99)
# Nothing but power reaches this, except in the smallest units.
_LEAST_CODE = 999
_LEAST_CODES: dict[str | None, int] = {"cm/s": 9_999, "mm/s": 99_999}
_HIGHEST_TYPICAL_SPEED_M_S = 60
_HIGHEST_TYPICAL_CELSIUS = 55
_AIR_CELSIUS = (-75, 70)
_TYPICAL = {"F": (_HIGHEST_TYPICAL_CELSIUS, 130), "K": (200, 330)}
_AIR_HPA = (500, 1100)


@dataclass(frozen=True, eq=False)
class Measured:
    """By position. `absurd` has, for a mean with values that no weather gives, those as well."""

    columns: dict[int, Column]
    values: dict[int, FloatArray]
    absurd: dict[int, FloatArray]


def measure(
    used: Mapping[int, Column], cells: dict[int, Cells], table: Table, source: Source
) -> Measured:
    """The columns with their units settled, and their values. Uses up `cells`, to save memory."""
    mark = decimal_mark(cells[place] for place in used)
    columns, absurd, texts = {}, {}, []
    values: dict[int, FloatArray] = {}
    sensor_units: dict[tuple[str | None, str | None], str | None] = {}
    stated = (*source.settings.missing_values, *table.missing_values)
    for place, column in used.items():
        numbers = read_numbers(cells[place], mark)
        if len(numbers.unreadable):
            row = int(numbers.unreadable[0])
            texts.append(
                (int(table.lines[row]), len(numbers.unreadable), cells[place][row].as_py())
            )
        del cells[place]
        kind = cast(Kind, column.kind)
        named_unit = column.unit or source.settings.default_unit(kind)
        logged = _without_codes(numbers.values, kind, named_unit, stated)
        logged = np.sqrt(logged) if column.is_variance else logged
        # A sensor's mean comes before its other statistics.
        if column.is_turbulence:
            mean = next(p for p in values if used[p].sensor == column.sensor)
            share = logged / 100 if _mostly_above(logged[logged > 0], 1) else logged
            columns[place], values[place] = column, share * values[mean]
            continue
        symbol = _unit(column, numbers, logged, source)
        symbol = symbol or sensor_units.get((column.sensor, kind))
        sensor_units.setdefault((column.sensor, kind), symbol)
        unit = find_unit(symbol or "") or units_of(kind)[0]
        columns[place] = column if symbol == column.unit else replace(column, unit=symbol)
        values[place] = unit.convert(logged, column.statistic or "mean")
        if column.statistic == "mean" and logged is not numbers.values:
            absurd[place] = unit.convert(_with_moving(logged, numbers.values), "mean")
        if kind == "thermometer" and column.statistic != "std":
            beyond = (values[place] < _AIR_CELSIUS[0]) | (values[place] > _AIR_CELSIUS[1])
            if beyond.any():
                absurd.setdefault(place, values[place])
                values[place] = np.where(beyond, np.nan, values[place])
    measured = Measured(columns, values, absurd)
    _report_texts(_speeds(measured), texts, source)
    return measured


def check_speeds(measured: Measured, source: Source) -> None:
    if all(_mostly_above(values, _HIGHEST_TYPICAL_SPEED_M_S) for values in _speeds(measured)):
        raise source.refusal(
            f"its wind speeds are mostly above {_HIGHEST_TYPICAL_SPEED_M_S} m/s. "
            f"Check the columns with anemo inspect, and set speed_unit {source.where_to_set}."
        )


def _speeds(measured: Measured) -> list[FloatArray]:
    return [
        measured.values[place]
        for place, column in measured.columns.items()
        if (column.kind, column.statistic) == ("anemometer", "mean")
    ]


def _with_moving(logged: FloatArray, values: FloatArray) -> FloatArray:
    """Put back what was taken for a code but changes from row to row, as a generator's rpm does."""
    taken = np.isnan(logged) & np.isfinite(values)
    moving = taken[1:] & taken[:-1] & (values[1:] != values[:-1]) & (np.abs(values[1:]) < 9_000)
    return np.where(np.insert(moving, 0, False) & ~np.isin(values, _CODES), values, logged)


def _without_codes(
    values: FloatArray, kind: Kind, unit: str | None, stated: tuple[float, ...]
) -> FloatArray:
    highest = values.max(initial=0)
    if kind == "anemometer" and unit in (None, "m/s") and not highest < min(_CODES_M_S):
        stated += _CODES_M_S
    if values.min(initial=0) > max(_WEATHER_CODES) and highest < _LEAST_CODE and not stated:
        return values
    if kind in ("power", "barometer"):
        missing = np.isin(values, _CODES) | (np.abs(values) > 1e9)
    else:
        missing = np.abs(values) >= _LEAST_CODES.get(unit, _LEAST_CODE)
        # A nacelle's heading may well pass through -99.
        signed = kind == "vane" and ((values < -30) & (values > -90)).any()
        if not signed and (values <= max(_WEATHER_CODES)).any():
            missing |= np.isin(values, (*_CODES, *_WEATHER_CODES))
    for code in stated:
        missing |= values == code
    return np.where(missing, np.nan, values) if missing.any() else values


def _unit(column: Column, numbers: Numbers, values: FloatArray, source: Source) -> str | None:
    kind = cast(Kind, column.kind)
    stated = numbers.units or ({column.unit} if column.unit else set())
    symbols = symbols_of(kind)
    if len(stated) > 1 or not stated.issubset(symbols):
        setting = source.column_setting(column.name, 'kind = "ignored"')
        raise source.refusal(
            f"the column {quoted(column.name)} is not in one of {', '.join(symbols)}. "
            f"Set its unit or ignore it, as in {setting}."
        )
    symbol = next(iter(stated), None) or source.settings.default_unit(kind)
    if not symbol and (kind, column.statistic) == ("barometer", "mean"):
        return _pressure_unit(values)
    if symbol or (kind, column.statistic) != ("thermometer", "mean"):
        return symbol
    if not _mostly_above(values, _HIGHEST_TYPICAL_CELSIUS):
        return None
    median = np.nanmedian(values)
    symbol = next((unit for unit, (low, high) in _TYPICAL.items() if low < median < high), None)
    if symbol is None:
        return None
    source.note(
        f"Temperatures too high for Celsius were read as {symbol}; "
        f"set temperature_unit {source.where_to_set}, so that cold days are too."
    )
    return symbol


def _pressure_unit(values: FloatArray) -> str | None:
    """The first in which they are an air pressure. Only mmHg could be taken for another."""
    median = np.median(values[values > 0]) if (values > 0).any() else 0
    fitting = (
        one for one in units_of("barometer") if _AIR_HPA[0] < median * one.scale < _AIR_HPA[1]
    )
    return next((one.symbol for one in fitting), None)


def _mostly_above(values: FloatArray, limit: float) -> bool:
    return bool((values > limit).any() and np.nanmedian(values) > limit)


def _report_texts(
    speeds: list[FloatArray], texts: list[tuple[int, int, str]], source: Source
) -> None:
    if texts:
        line, _, text = min(texts)
        if all(np.isnan(values).all() for values in speeds):
            raise source.refusal(
                f"{quoted(text)} is not a number. Export it with plain numbers.", line
            )
        source.note(
            f"Took {counted(sum(count for _, count, _ in texts), 'cell')} of text as missing, "
            f"first {quoted(text)} at {source.place(line)}."
        )
