"""The real records that accuracy is measured on, and the faults that they are known to hold.

real_faults.csv lists them. The brightwind mast's are its publisher's. The others are
model-labelled, from plots of ratios by speed and direction, with no maintenance log behind them.
"""

import csv
import pickle
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from anemo_pipeline.engine.in_memory import read_site
from anemo_pipeline.evaluation.healthy_record import HealthyRecord, joined
from anemo_pipeline.ingest import Reading
from anemo_pipeline.methods.evidence import Episode
from anemo_pipeline.record import Record
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord

MASTS = ("brightwind-mast", "breeze-mast", "nrel-m5", "mt-tom", "risoe", "st-marys")
M5_2016 = "nrel-m5-2016"
FARM = "la-haute-borne"
VARIANTS = ("hourly", "no-vane", "no-thermometer", "valley")


def real_faults(name: str) -> list[dict[str, str]]:
    """An empty `end` is the end of the record."""
    with Path(__file__).with_name("real_faults.csv").open(encoding="utf-8", newline="") as lines:
        return [row for row in csv.DictReader(lines) if row["record"] == name]


def span_of(fault: Mapping[str, str]) -> tuple[np.datetime64, np.datetime64]:
    return np.datetime64(fault["start"], "s"), np.datetime64(fault["end"] or "9999", "s")


def known_faults(name: str) -> list[Episode]:
    return [Episode(f["sensor"], "failed", *span_of(f), f["evidence"]) for f in real_faults(name)]


def read_record(data: Path, name: str, cache: Path | None = None) -> Record:
    kept = cache / f"{name}.pickle" if cache else None
    if kept and kept.is_file():
        return pickle.loads(kept.read_bytes())  # type: ignore[no-any-return]
    site, _ = read_site(data / name, SiteSettings())
    record = joined([site.merged(slot).record for slot in site.slots])
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(pickle.dumps(record))
    return record


def varied(record: Record, variant: str | None) -> Record:
    """The record as a poorer mast would have logged it."""
    if variant == "hourly":
        return _hourly(record)
    if variant == "valley":
        return _upside_down(_hourly(record))
    dropped = {"no-vane": "vane", "no-thermometer": "thermometer"}.get(variant or "")
    sensors = tuple(sensor for sensor in record.sensors if sensor.kind != dropped)
    names = {sensor.name for sensor in sensors}
    channels = {key: values for key, values in record.channels.items() if key[0] in names}
    return Record(record.times, sensors, channels)


def _upside_down(record: Record) -> Record:
    """With the cups' heights in reverse order, so that speed falls with height."""
    cups = [cup for cup in record.of_kind("anemometer") if cup.height_m]
    heights = sorted({cup.height_m or 0 for cup in cups})
    mirrored = dict(zip(heights, reversed(heights), strict=True))
    moved = {cup: replace(cup, height_m=mirrored[cup.height_m or 0]) for cup in cups}
    return replace(record, sensors=tuple(moved.get(one, one) for one in record.sensors))


def _hourly(record: Record) -> Record:
    """Means alone. A vane's is that of unit vectors."""
    hours, firsts = np.unique(record.times.astype("datetime64[h]"), return_index=True)
    counts = np.diff(firsts, append=len(record))
    channels = {}
    for sensor in record.sensors:
        values = record.channel(sensor)
        if sensor.kind == "vane":
            means = np.angle(np.add.reduceat(np.exp(1j * np.radians(values)), firsts), deg=True)
            channels[sensor.name, "mean"] = means.round(1) % 360
        else:
            channels[sensor.name, "mean"] = (np.add.reduceat(values, firsts) / counts).round(2)
    return replace(record, times=hours.astype("datetime64[s]"), channels=channels)


def as_site(record: Record, settings: SiteSettings | None = None) -> SiteRecord:
    readings = {"site/record": Reading(record, "benchmark")}
    return SiteRecord.of_readings(readings, settings or SiteSettings())


def ground(
    name: str, record: Record, settings: SiteSettings | None = None, verdict_only: bool = False
) -> HealthyRecord:
    """Anything but the known faults counts as healthy, also a cup that Anemo calls failed."""
    site, known = as_site(record, settings), known_faults(name)
    return HealthyRecord.of(site, suspects=known, all_known=True, verdict_only=verdict_only)
