"""The part of the IEA Wind Task 43 WRA data model that Anemo reads."""

from datetime import datetime
from statistics import fmean
from typing import Annotated, TypeVar

from pydantic import AliasChoices, BaseModel, BeforeValidator, Field

Item = TypeVar("Item")
Several = Annotated[list[Item], BeforeValidator(lambda items: items or [])]


class Part(BaseModel, coerce_numbers_to_str=True, allow_inf_nan=False):
    pass


class Dated(Part):
    date_from: datetime | None = None
    date_to: datetime | None = None


class DataColumn(Part):
    column_name: str
    statistic_type_id: str | None = None
    is_ignored: bool | None = None


class Config(Dated):
    serial_number: str | None = None
    connection_channel: str | None = None
    height_m: float | None = None
    slope: float | None = None
    offset: float | None = None
    measurement_units_id: str | None = None
    column_name: Several[DataColumn] = []

    @property
    def mean_column(self) -> str | None:
        means = (c for c in self.column_name if c.statistic_type_id == "avg" and not c.is_ignored)
        return next((column.column_name.strip() for column in means), None) or None


class CalibratedBin(Part):
    combined_uncertainty: float | None = None


class Calibration(Part):
    measurement_type_id: str | None = None
    date_of_calibration: str | None = None
    slope: float | None = None
    offset: float | None = None
    uncertainty_k_factor: float | None = None
    calibration_uncertainty: Several[CalibratedBin] = []

    @property
    def standard_uncertainty(self) -> float | None:
        """The mean over its bins. Without a coverage factor they are taken as they stand."""
        stated = [u for one in self.calibration_uncertainty if (u := one.combined_uncertainty)]
        return abs(fmean(stated) / (self.uncertainty_k_factor or 1)) if stated else None


class Device(Dated):
    classification: str | None = None
    serial_number: str | None = None
    sensor_type_id: str | None = None
    calibration: Several[Calibration] = []


class Mounting(Dated):
    boom_orientation_deg: float | None = None


class Point(Part):
    name: str | None = None
    measurement_type_id: str | None = None
    height_m: float | None = None
    mounting_arrangement: Several[Mounting] = []
    sensor: Several[Device] = []
    # Before version 1.0 it had the second name.
    logger_measurement_config: Several[Config] = Field(
        default=[], validation_alias=AliasChoices("logger_measurement_config", "sensor_config")
    )

    @property
    def mean_columns(self) -> list[str]:
        names = (config.mean_column for config in self.logger_measurement_config)
        return list(dict.fromkeys(filter(None, names)))


class Logger(Dated):
    logger_serial_number: str | None = None
    logger_id: str | None = None
    logger_name: str | None = None
    offset_from_utc_hrs: Annotated[float, Field(ge=-24, le=24)] | None = None
    averaging_period_minutes: Annotated[float, Field(ge=0, le=50_000)] | None = None
    timestamp_is_end_of_period: bool | None = None


class Location(Part):
    name: str | None = None
    measurement_station_type_id: str | None = None
    logger_main_config: Several[Logger] = []
    measurement_point: Several[Point] = []


class Model(Part):
    measurement_location: list[Location]
