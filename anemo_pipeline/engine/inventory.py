"""What a site has: its files, its sensors and its baseline."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from anemo_pipeline.ingest.setups import Period, Setup, joined
from anemo_pipeline.record import Sensor, at_second
from anemo_pipeline.stages.raw_files import sensors_of
from anemo_pipeline.store.manifest import RawFile
from anemo_pipeline.store.site_store import Product, SiteStore
from anemo_pipeline.store.tables.window_values import Row, small_table
from anemo_pipeline.windows.site_record import SiteRecord

VERSION = 3
_LISTED_KINDS = ("anemometer", "vane", "thermometer")


def compute(store: SiteStore, site: SiteRecord, overruled: Mapping[str, float]) -> Product:
    """`overruled` counts, by file, the rows that replace different values of another file."""
    origin = {"site": store.site}
    in_a_window = {file for slot in site.slots for file in slot.files}
    rows = [
        origin | _file_row(file, entry, file in in_a_window, int(overruled.get(file, 0)))
        for file, entry in sorted(store.manifest.files.items())
    ]
    relations = {
        "files": [row for row in rows if row["status"] != "ignored"],
        "ignored_files": [row for row in rows if row["status"] == "ignored"],
        "sensors": [origin | vars(one) | {"sensor": one.name} for one in _sensors(store)],
        "sensor_history": [origin | row for row in _history_rows(site)],
        "_logged_columns": [origin | row for row in _column_rows(site)],
        "baselines": [{**origin, **row} for row in _baseline_rows(site)],
    }
    return Product({relation: small_table(relation, rows) for relation, rows in relations.items()})


def _file_row(file: str, entry: RawFile, scored: bool, overruled: int) -> dict[str, Any]:
    notes = [entry.message] if entry.message else []
    row: dict[str, Any] = {"file": file, "status": entry.status, "format": entry.format}
    if entry.coverage:
        row["row_count"] = entry.coverage.row_count
        if entry.coverage.dated:
            row |= {"first_time": entry.coverage.first_time, "last_time": entry.coverage.last_time}
        if not scored:
            notes.append("Its few rows lie over a year from the site's others, and are left out.")
    elif entry.status == "ok":
        row["row_count"] = 0
    if overruled:
        notes.append(
            f"{overruled} of its rows conflict with another file's for the same times. "
            "The last file by name wins, so this one's values are used."
        )
    return row | {"message": " ".join(notes) or None}


def _sensors(store: SiteStore) -> list[Sensor]:
    """Each as the newest file describes it. PHM-layout files share names but not heights."""
    read = store.manifest.coverage().items()
    found: dict[str, Sensor] = {}
    for file, coverage in sorted(read, key=lambda one: (one[1].last_time, one[0])):
        for sensor in sensors_of(store, file):
            varies = coverage.standalone and found.get(sensor.name, sensor) != sensor
            found[sensor.name] = replace(sensor, height_m=None) if varies else sensor
    return [found[name] for name in sorted(found) if found[name].kind in _LISTED_KINDS]


def _history_rows(site: SiteRecord) -> Iterator[dict[str, Any]]:
    def stated(setup: Setup) -> tuple[object, ...]:
        return setup.kind, setup.boom, setup.columns[:1], setup.instrument._replace(since_s=None)

    for sensor, periods in sorted(site.setups.items()):
        for period in joined(periods, stated):
            setup, instrument = period.setup, period.setup.instrument
            if setup.kind in _LISTED_KINDS:
                yield (
                    _span(sensor, period)
                    | instrument._asdict()
                    | {
                        "kind": setup.kind,
                        "boom": setup.boom,
                        "column_name": next(iter(setup.columns), None),
                        "slope_error_pct": instrument.slope_error_pct,
                    }
                )


def _column_rows(site: SiteRecord) -> Iterator[dict[str, Any]]:
    for sensor, periods in sorted(site.setups.items()):
        for period in joined(periods, lambda setup: (setup.columns, setup.stamp_offset_s)):
            for number, name in enumerate(period.setup.columns or [sensor]):
                yield _span(sensor, period) | {
                    "column_name": name,
                    "is_mean": number == 0,
                    "stamp_offset_s": period.setup.stamp_offset_s,
                }


def _span(sensor: str, period: Period) -> dict[str, Any]:
    end = None if period.end_s is None else at_second(period.end_s)
    return {"sensor": sensor, "start_time": at_second(period.start_s), "end_time": end}


def _baseline_rows(site: SiteRecord) -> Iterator[Row]:
    for period in site.baseline:
        starts, ends = ([span[side] for span in period.spans] for side in (0, 1))
        span = {"start_time": min(starts, default=None), "end_time": max(ends, default=None)}
        yield {"part": period.name, **span}
