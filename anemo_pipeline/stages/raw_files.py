"""The `raw_files` asset: each file's measurements, one row per time and sensor."""

import logging
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa

from anemo_pipeline import ingest
from anemo_pipeline.errors import (
    AmbiguousDatesError,
    NoRowsError,
    NotLoggerDataError,
    UnreadableFileError,
)
from anemo_pipeline.ingest import ReadHints, Reading
from anemo_pipeline.ingest.rulings import MAX_ROUNDS, Rulings, follows, rule
from anemo_pipeline.ingest.sensor_names import Renaming, renamed, renamings
from anemo_pipeline.ingest.site_files import checks_of
from anemo_pipeline.record import (
    STATISTICS,
    FloatArray,
    Record,
    Sensor,
    Statistic,
    at_second,
    has_values,
)
from anemo_pipeline.store.fingerprints import combine, digest, fingerprint, stat_of
from anemo_pipeline.store.folder import NO_SITE
from anemo_pipeline.store.manifest import Output, RawFile
from anemo_pipeline.store.site_store import Product, SiteStore
from anemo_pipeline.store.tables.row_values import (
    number_column,
    read_times,
    repeated_text,
    time_column,
)
from anemo_pipeline.windows.grid import coverage_of

VERSION = f"2.{ingest.VERSION}"
# Some file systems keep times to 2 s, so a file this fresh can change again unnoticed.
_SETTLED_NS = 2_500_000_000


def output_key(file: str) -> str:
    return f"raw_files/{file}"


class RawFileReader:
    """`day_first` and `rulings` are what the site's files show together."""

    def __init__(self, store: SiteStore, hints: ReadHints) -> None:
        self._store = store
        self._hints = hints
        self._hints_fingerprint = fingerprint(VERSION, hints)
        self.day_first = _proven_date_order(store)
        self.rulings: Rulings = {}

    def refresh(self, file: str, path: Path, renaming: Renaming | None = None) -> bool:
        """Read the file unless its stored rows still hold. Returns whether it was read."""
        known = self._store.manifest.files.get(file)
        holds = renaming is None and known is not None and self._holds(file, known)
        before = stat_of(path)
        if holds and known and before and known.stat == before:
            return False
        content = None
        try:
            content = self._bytes(file, path)
            settled = before is not None and abs(time.time_ns() - max(before[1:])) > _SETTLED_NS
            entry = RawFile(stat=before if settled else None, content=digest(content), status="ok")
        except UnreadableFileError as error:
            entry = RawFile(
                stat=None, content=fingerprint(error), status="rejected", message=str(error)
            )
        if holds and known and known.content == entry.content:
            known.stat = entry.stat
            return False
        reading = None if content is None else self._parse(file, content, entry)
        if reading and renaming:
            reading, entry.renamed = renamed(reading, renaming), dict(renaming)
        if known:
            entry.versions, entry.scored_from = known.versions, known.scored_from
        self._keep(file, entry, reading)
        return True

    def _bytes(self, file: str, path: Path) -> bytes:
        if self._store.site == NO_SITE:
            raise UnreadableFileError(
                f"{file}: lies directly in raw/. Move it into a folder named after its site."
            )
        before = stat_of(path)
        content = ingest.read_bytes(path, file)
        if stat_of(path) != before:
            raise UnreadableFileError(f"{file}: is still being written. The next run reads it.")
        return content

    def _parse(self, file: str, content: bytes, entry: RawFile) -> Reading | None:
        """Fills in `entry`."""
        try:
            try:
                reading = ingest.read_file(content, file, self._hints, None, self.rulings)
            except AmbiguousDatesError:
                entry.ambiguous_dates = True
                if self.day_first is None:
                    raise
                reading = ingest.read_file(content, file, self._hints, self.day_first, self.rulings)
        except UnreadableFileError as error:
            entry.status = "ignored" if isinstance(error, NotLoggerDataError) else "rejected"
            entry.message, entry.checks = str(error), dict(checks_of(error))
            if isinstance(error, NoRowsError):
                entry.status, entry.message = "ok", "Has a header and no rows, so it is empty."
            return None
        except Exception as error:
            # A fault of the reader's in one file must not keep the others from being scored.
            logging.getLogger(__name__).debug("Reading %s failed", file, exc_info=True)
            entry.status, entry.message = "rejected", f"{file}: could not be read ({error!r})."
            return None
        entry.message = " ".join(reading.notes) or None
        entry.format, entry.checks = reading.format, dict(reading.checks)
        entry.day_first = None if entry.ambiguous_dates else reading.day_first
        return reading

    def _keep(self, file: str, entry: RawFile, reading: Reading | None) -> None:
        inputs = entry.versions["raw_files"] = self._fingerprint(file, entry)
        tables = {"raw_files": _table(self._store.site, file, reading)} if reading else {}
        sensors = [reading.record.sensors] if reading else []
        entry.coverage = coverage_of(reading) if reading else None
        self._store.write(output_key(file), inputs, Product(tables, {}, sensors))
        for first_s, last_s, setups in reading.stretches if reading else ():
            key = fingerprint(setups)[:12]
            self._store.manifest.setups[key] = setups
            entry.stretches.append((first_s, last_s, key))
        self._store.manifest.files[file] = entry

    def _holds(self, file: str, entry: RawFile) -> bool:
        stored = self._store.current(output_key(file), self._fingerprint(file, entry))
        return stored is not None and follows(entry.checks, self.rulings)

    def _fingerprint(self, file: str, entry: RawFile) -> str:
        from_site = self.day_first if entry.ambiguous_dates else None, entry.renamed
        left_out = (
            f"{name} {check.ruling}" for name, check in entry.checks.items() if check.ruling
        )
        return combine(file, entry.content, self._hints_fingerprint, str(from_site), *left_out)


def refresh_raw_files(
    store: SiteStore, paths: Mapping[str, Path], hints: ReadHints, advance: Callable[[], None]
) -> set[str]:
    """Bring a site's stored rows into line with its files. Returns the files that were read."""
    files = store.manifest.files
    for gone in files.keys() - paths.keys():
        del files[gone]
        store.manifest.outputs.pop(output_key(gone), None)
    reader = RawFileReader(store, hints)
    read = set()
    for file, path in paths.items():
        if reader.refresh(file, path):
            read.add(file)
        advance()
    # The files just read may settle, or unsettle, those whose dates read both ways.
    if (proven := _proven_date_order(store)) != reader.day_first:
        reader.day_first = proven
        unsure = [file for file in paths if files[file].ambiguous_dates]
        read |= {file for file in unsure if reader.refresh(file, paths[file])}
    for _ in range(MAX_ROUNDS):
        reader.rulings = rule(entry.checks for entry in files.values())
        stale = [file for file in paths if not follows(files[file].checks, reader.rulings)]
        if not stale:
            break
        read |= {file for file in stale if reader.refresh(file, paths[file])}
    spelt = {
        file: (coverage.first_time, _names_as_spelt(store, file))
        for file, coverage in store.manifest.coverage().items()
    }
    for file, renaming in renamings(spelt).items():
        if renaming != files[file].renamed:
            reader.refresh(file, paths[file], renaming)
            read.add(file)
    in_use = {key for entry in files.values() for *_, key in entry.stretches}
    store.manifest.setups = {k: v for k, v in sorted(store.manifest.setups.items()) if k in in_use}
    return read


def output_of(store: SiteStore, file: str) -> Output:
    return store.manifest.outputs[output_key(file)]


def sensors_of(store: SiteStore, file: str) -> tuple[Sensor, ...]:
    (sensors,) = store.sensor_sets(output_of(store, file))
    return sensors


def load_record(store: SiteStore, file: str) -> Record:
    """A column at a time, as a farm's whole table is ten times the size of its values."""
    output, sensors = output_of(store, file), sensors_of(store, file)
    channels: dict[tuple[str, Statistic], FloatArray] = {}
    for statistic in STATISTICS:
        column = store.read(output, "raw_files", [statistic])[statistic]
        if column.null_count < len(column):
            by_sensor = zip(sensors, column.to_numpy().reshape(len(sensors), -1), strict=True)
            channels |= {(s.name, statistic): v.copy() for s, v in by_sensor if has_values(v)}
    first = store.read(output, "raw_files", ["time", "row"]).slice(0, len(column) // len(sensors))
    return Record(read_times(first["time"], first["row"].to_numpy()), sensors, channels)


def load_means(store: SiteStore, file: str) -> Record:
    """Of a file with times. One read, for a caller that needs all of a site's files."""
    sensors = sensors_of(store, file)
    table = store.read(output_of(store, file), "raw_files", ["time", "mean"])
    means = table["mean"].to_numpy().reshape(len(sensors), -1)
    times = table["time"][: means.shape[1]].to_numpy().astype("datetime64[s]")
    return Record(
        times, sensors, {(s.name, "mean"): v for s, v in zip(sensors, means, strict=True)}
    )


def _names_as_spelt(store: SiteStore, file: str) -> list[str]:
    spelling = {now: spelt for spelt, now in store.manifest.files[file].renamed.items()}
    return [spelling.get(sensor.name, sensor.name) for sensor in sensors_of(store, file)]


def _proven_date_order(store: SiteStore) -> bool | None:
    return ingest.proven_date_order(entry.day_first for entry in store.manifest.files.values())


def _table(site: str, file: str, reading: Reading) -> pa.Table:
    record, sensors = reading.record, reading.record.sensors
    counts, total = [len(record)] * len(sensors), len(record) * len(sensors)
    heights = np.array([sensor.height_m for sensor in sensors], dtype=float)
    return pa.table(
        {
            "site": repeated_text([site], [total]),
            "file": repeated_text([file], [total]),
            "row": np.tile(np.arange(1, len(record) + 1), len(sensors)),
            "time": time_column(np.tile(record.times, len(sensors)), reading.dated),
            "standalone": np.full(total, reading.standalone),
            "sensor": repeated_text([sensor.name for sensor in sensors], counts),
            "kind": repeated_text([sensor.kind for sensor in sensors], counts),
            "height_m": number_column(np.repeat(heights, counts)),
            "boom": _booms(reading),
            "turbine": repeated_text([sensor.turbine for sensor in sensors], counts),
        }
        | {name: _values(record, name) for name in STATISTICS}
    )


def _booms(reading: Reading) -> pa.Array:
    """A sensor may be moved to another boom within one file."""
    record, stretches = reading.record, sorted(reading.stretches, key=lambda one: one.first_s)
    starts = [np.searchsorted(record.times, at_second(one.first_s)) for one in stretches[1:]]
    counts = np.diff([0, *starts, len(record)]).tolist()
    stated = [{setup.sensor: setup.boom for setup in one.setups} for one in stretches] or [{}]
    booms = [said.get(one.name, one.boom) for one in record.sensors for said in stated]
    return repeated_text(booms, counts * len(record.sensors))


def _values(record: Record, statistic: Statistic) -> pa.Array:
    if not any(record.has(sensor, statistic) for sensor in record.sensors):
        return pa.nulls(len(record) * len(record.sensors), pa.float64())
    return number_column(np.concatenate([record.channel(s, statistic) for s in record.sensors]))
