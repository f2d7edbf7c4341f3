"""What a site has: its files, its sensors and its baseline."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from anemo_pipeline.record import Sensor
from anemo_pipeline.stages.raw_files import sensors_of
from anemo_pipeline.store.manifest import RawFile
from anemo_pipeline.store.site_store import Product, SiteStore
from anemo_pipeline.store.tables.window_values import Row, small_table
from anemo_pipeline.windows.site_record import SiteRecord

VERSION = 1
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


def _baseline_rows(site: SiteRecord) -> Iterator[Row]:
    for period in site.baseline:
        starts, ends = ([span[side] for span in period.spans] for side in (0, 1))
        span = {"start_time": min(starts, default=None), "end_time": max(ends, default=None)}
        yield {"part": period.name, **span}
