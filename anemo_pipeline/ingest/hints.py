"""What a user or a site's metadata can say about its files."""

from datetime import date
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, PositiveFloat, field_validator, model_validator

from anemo_pipeline.ingest.setups import Instrument
from anemo_pipeline.ingest.table import StampedAt
from anemo_pipeline.ingest.units import UNITS, find_unit, units_of
from anemo_pipeline.options import Options
from anemo_pipeline.record import Kind, Statistic

Name = Annotated[str, Field(min_length=1)]
Heights = Annotated[tuple[PositiveFloat, ...], Field(min_length=3, max_length=4)]


def _symbol(text: str, kind: Kind | None = None) -> str:
    choices = units_of(kind) if kind else tuple(unit for unit in UNITS if unit.kinds)
    unit = find_unit(text)
    if unit is None or unit not in choices:
        raise ValueError(f"use one of {', '.join(one.symbol for one in choices)}")
    return unit.symbol


def _unit_of(kind: Kind | None) -> AfterValidator:
    return AfterValidator(lambda text: _symbol(text, kind))


class ColumnSettings(Options):
    """One column. What is left out is taken from the file."""

    kind: Kind | Literal["quality", "ignored"] | None = None
    statistic: Statistic | None = None
    height_m: PositiveFloat | None = None
    boom: Name | None = None
    unit: Annotated[str, _unit_of(None)] | None = None
    sensor: Name | None = None
    """Columns with the same `sensor` are the statistics of one instrument of that name."""
    turbine: Name | None = None
    has_cups: bool | None = None
    """False for a sonic, lidar or sodar."""
    good_values: tuple[float | str, ...] | None = None
    """What a column of quality holds beside a value that counts."""

    @model_validator(mode="after")
    def _unit_suits_kind(self) -> Self:
        if self.unit and self.kind and self.kind != "ignored" and self.kind != "quality":
            _symbol(self.unit, self.kind)
        return self


class InputSettings(Options):
    """The `[input]` section: only what the files do not say."""

    day_first: bool | None = None
    """Whether 03/04 is 3 April."""
    day_one: date | None = None
    """The date of day 1, for files that number their days and have no year."""
    stamped_at: StampedAt | None = None
    """Where in its interval a row is stamped. It is moved to the start."""
    stamped_at_end: bool | None = None
    """Short for `stamped_at`: "end" if true, and "start" if false."""
    location: Name | None = None
    """Which measurement location of an IEA Task 43 file the site is."""
    encoding: str | None = None
    """The code page of files that are not Unicode, such as cp1250."""
    layout: Literal["mast", "turbines"] | None = None
    """Needed only where a mast's files are taken for turbines', or the reverse."""
    has_cups: bool | None = None
    """False where the site is a lidar or sodar, or has only sonics."""
    column_names: tuple[str, ...] = ()
    """For files that have no header."""
    time_columns: tuple[Name, ...] = ()
    """The columns that tell the time."""
    turbine_column: Name | None = None
    """The column that names each row's turbine."""
    signal_columns: tuple[Name, ...] = ()
    """In a table with a row for each signal or height, the columns that say which."""
    min_quality_pct: Annotated[float, Field(ge=0, le=100)] = 80
    """A value is left out where the file gives it a lower availability or quality."""
    speed_unit: Annotated[str, _unit_of("anemometer")] | None = None
    """These three are for columns that state no unit."""
    temperature_unit: Annotated[str, _unit_of("thermometer")] | None = None
    power_unit: Annotated[str, _unit_of("power")] | None = None
    missing_values: tuple[float, ...] = ()
    """Further numbers that stand for a missing value."""
    shear_heights_m: Heights | None = None
    """For PHM shear files without heights, in the order of their columns."""
    columns: dict[str, ColumnSettings] = Field(default_factory=dict)

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            "text".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError('use a code page such as "cp1250"') from None
        return name

    def default_unit(self, kind: Kind) -> str | None:
        return {
            "anemometer": self.speed_unit,
            "thermometer": self.temperature_unit,
            "power": self.power_unit,
        }.get(kind)


class Moment(NamedTuple):
    """A date in metadata, in seconds: by the logger's clock, and in UTC where that is known."""

    logger_s: int
    utc_s: int | None = None


class Wiring(Options):
    """What some columns hold between two dates. `left_out` says why they are no sensor.

    `unused` has the type or statistic of each column that Anemo has no use for. `unsuited_unit` is
    the stated one, where it is no unit of the sensor's kind.
    """

    start: Moment | None = None
    end: Moment | None = None
    columns: dict[str, ColumnSettings]
    instrument: Instrument = Instrument()
    left_out: str | None = None
    unused: dict[str, str] = Field(default_factory=dict)
    unsuited_unit: str | None = None


class LoggerClock(Options):
    start: Moment | None = None
    stamped_at_end: bool | None = None
    interval_s: int | None = None


class Station(Options):
    """One measurement location. `aliases` are the names and numbers of its loggers."""

    name: str = ""
    aliases: tuple[str, ...] = ()
    clocks: tuple[LoggerClock, ...] = ()
    wirings: tuple[Wiring, ...] = ()


class ReadHints(Options):
    """All that reading a file depends on besides its name, its bytes and the site's other files."""

    settings: InputSettings = InputSettings()
    described: dict[str, ColumnSettings] = Field(default_factory=dict)
    """What metadata says of the rows being read."""
    stations: tuple[Station, ...] = ()
    """From the site's IEA Task 43 files."""
