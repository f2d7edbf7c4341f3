"""Bytes to a table, and a table to named channels."""

import gzip
import io
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from anemo_pipeline.errors import UnreadableFileError
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray, Kind, Record, Sensor, Statistic

VERSION = 1


class InputSettings(Options):
    """The `[input]` section: only what the files do not say."""

    day_first: bool | None = None


class ReadHints(Options):
    """All that reading a file depends on besides its name and bytes."""

    settings: InputSettings = InputSettings()


@dataclass(frozen=True)
class SiteFolder:
    """A site's data files, how to read them, and the sensor changes that its metadata lists."""

    files: tuple[Path, ...]
    hints: ReadHints
    replacements: tuple[tuple[str, datetime], ...] = ()


@dataclass(frozen=True, eq=False)
class Reading:
    """A file as understood. `day_first` is set where the file itself proves its date order."""

    record: Record
    format: str
    notes: tuple[str, ...] = ()
    day_first: bool | None = None
    standalone: bool = False
    dated: bool = True
    training: bool = False


def scan_site(folder: Path, settings: InputSettings) -> SiteFolder:
    files = sorted(p for p in folder.rglob("*") if p.name.endswith((".csv", ".csv.gz")))
    return SiteFolder(tuple(files), ReadHints(settings=settings))


def read_file(
    content: bytes, name: str, hints: ReadHints, site_day_first: bool | None = None
) -> Reading:
    import pandas as pd

    table = pd.read_csv(io.BytesIO(gzip.decompress(content) if name.endswith("gz") else content))
    sensors: list[Sensor] = []
    channels: dict[tuple[str, Statistic], FloatArray] = {}
    kinds: dict[str, Kind] = {"s": "anemometer", "v": "anemometer", "d": "vane", "t": "thermometer"}
    for column in table.columns[1:]:
        match = re.fullmatch(r"(?i)((?:spd|dir|t|v)(?:\d_)?(\d+)m([NS]?))(_avg|_?\w{3})?", column)
        if match:
            stem, height, boom, suffix = match.groups("")
            sensor = stem + ("_avg" if "_" in stem else "")
            statistic = "mean" if column == sensor else suffix.strip("_").lower()
            if statistic == "mean":
                sensors.append(Sensor(sensor, kinds[stem[0].lower()], float(height), boom or None))
            channels[sensor, statistic] = table[column].to_numpy(float)  # type: ignore[index]
    if not sensors:
        raise UnreadableFileError(f"{name}: no column names an anemometer.")
    stamps = table.iloc[:, 0]
    times = np.array(pd.to_datetime(stamps, dayfirst="." in stamps[0]), dtype="datetime64[s]")
    return Reading(Record(times, tuple(sensors), channels), "delimited text")
