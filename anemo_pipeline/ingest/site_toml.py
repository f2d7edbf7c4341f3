"""Write how a file was read as an `[input]` section, for the user to correct."""

from collections.abc import Iterable, Sequence

from anemo_pipeline.ingest.clock.roles import time_role
from anemo_pipeline.ingest.hints import InputSettings
from anemo_pipeline.ingest.reading import Reading
from anemo_pipeline.ingest.source import toml_value
from anemo_pipeline.ingest.table import Column

_ASSUMED_UNITS = {
    "anemometer": 'speed_unit = "m/s"',
    "thermometer": 'temperature_unit = "C"',
    "power": 'power_unit = "kW"',
}
_EXAMPLE = '{ kind = "anemometer", statistic = "mean", height_m = 80 }'


def toml_for_reading(reading: Reading, settings: InputSettings) -> str:
    """Saved as it is, it changes nothing: not even for a file that states other units."""
    assumed = {column.kind for column in reading.columns if column.unit is None}
    general = [f"# {line}" for kind, line in _ASSUMED_UNITS.items() if kind in assumed]
    lines = {
        column.name: _column_line(column, settings)
        for column in reading.columns
        if column.name and column.kind not in ("time", "turbine") and not reading.standalone
    }
    return _document(settings, general, lines)


def toml_for_refusal(names: Sequence[str], settings: InputSettings) -> str:
    """Examples only, since too little was understood."""
    general = ["# day_first = true"]
    if names and not any(map(time_role, names)):
        general.append(f"# time_columns = {toml_value(names[:1])}")
    lines = {name: f"# {toml_value(name)} = {_EXAMPLE}" for name in names if not time_role(name)}
    return _document(settings, general, lines)


def _document(settings: InputSettings, suggestions: Iterable[str], columns: dict[str, str]) -> str:
    given = settings.model_dump(exclude_defaults=True)
    # What the user wrote about other files' columns must not get lost.
    for name, fields in given.pop("columns", {}).items():
        if columns.get(name, "#").startswith("#"):
            columns[name] = f"{toml_value(name)} = {_inline(fields)}"
    lines = ["[input]", *(f"{key} = {toml_value(value)}" for key, value in given.items())]
    lines += [line for line in suggestions if line.split()[1] not in given]
    if columns:
        lines += ["", "[input.columns]", *columns.values()]
    return "\n".join(lines)


def _column_line(column: Column, settings: InputSettings) -> str:
    if column.kind in ("ignored", "quality"):
        return f'# {toml_value(column.name)} = {{ kind = "ignored" }}'
    fields: dict[str, object] = {"kind": column.kind, "statistic": column.statistic}
    if column.statistic == "mean":
        fields |= {"height_m": column.height_m, "boom": column.boom}
    if column.turbine is None:
        fields["sensor"] = None if column.sensor == column.name else column.sensor
    # The same column in the next turbine's file belongs to that turbine.
    elif column.turbine in column.name:
        fields["turbine"] = column.turbine
    if column.name in settings.columns:
        fields |= settings.columns[column.name].model_dump(exclude_none=True)
    return f"{toml_value(column.name)} = {_inline(fields)}"


def _inline(fields: dict[str, object]) -> str:
    pairs = (f"{key} = {toml_value(value)}" for key, value in fields.items() if value is not None)
    return f"{{ {', '.join(pairs)} }}"
