"""The real records that accuracy is measured on, and the faults that they are known to hold.

The brightwind mast's faults are its publisher's. The others are model-labelled, from plots of
ratios by direction, with no maintenance log behind them.
"""

import pickle
from dataclasses import dataclass, replace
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
FARM = "la-haute-borne"
VARIANTS = ("hourly", "no-vane", "no-thermometer", "valley")


@dataclass(frozen=True)
class Known:
    """`sensors` are separated by semicolons. An empty `end` is the end of the record."""

    sensors: str
    start: str
    end: str
    seen: str

    def episodes(self) -> list[Episode]:
        start, end = np.datetime64(self.start, "s"), np.datetime64(self.end or "9999", "s")
        return [Episode(one, "failed", start, end, self.seen) for one in self.sensors.split("; ")]


def _m5(*heights_m: int) -> str:
    return "; ".join(f"Speed (cup_ {height} m)" for height in heights_m)


_TOM_VANES = "Vane24aDEG; Vane37aDEG"
_TOM_CUPS = "Anem24aMS; Anem24bMS; Anem37aMS; Anem37bMS"
KNOWN = {
    "brightwind-mast": [
        Known("Dir58mS", "2016-12-26", "", "stuck"),
        Known("Dir78mS", "2017-08-11", "", "stuck"),
        Known("Spd80mS", "2017-09-04", "", "dead"),
    ],
    "nrel-m5": [
        Known(
            f"{_m5(3, 10)}; Direction (Vane_ 10 m)", "2013-01-22", "2013-01-24", "read 0 in wind"
        ),
        Known("Speed (sonic_74m)", "2013-03-01", "", "returns 4 % high, later steps to 2 % low"),
        Known(_m5(87), "2013-06-20", "", "steps 1.8 % down against 80 and 105 m"),
        Known(_m5(122), "2013-06-20", "2015-07-01", "1.5 to 2.5 % low against 105 and 130 m"),
        Known(_m5(30, 55, 80), "2014-12-01", "2015-07-01", "2.5 to 5 % low between two outages"),
    ],
    "mt-tom": [
        Known(_TOM_VANES, "1999-12-01", "2001-05-27", "dead"),
        Known(f"Anem24aMS; Anem24bMS; {_TOM_VANES}", "2001-08-01", "2001-09-01", "mostly stopped"),
        Known(_TOM_VANES, "2001-12-25", "2002-01-07", "turned by about 100 degrees"),
        Known(_TOM_CUPS, "2002-02-04", "2002-02-10", "an exact copy of six days before"),
        Known(_TOM_VANES, "2002-07-26", "2002-08-16", "stuck"),
    ],
    "st-marys": [Known("CH3Avg", "2008-09-01", "2008-12-01", "1 to 6 % low against all others")],
}


def known_faults(name: str) -> list[Episode]:
    return [episode for known in KNOWN.get(name, ()) for episode in known.episodes()]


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
