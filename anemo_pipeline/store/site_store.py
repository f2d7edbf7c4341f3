"""One site's Parquet files, each kept for as long as its fingerprint holds."""

import gc
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock
from pydantic import BaseModel, ValidationError

from anemo_pipeline.record import Sensor
from anemo_pipeline.store.atomic import remove_leftovers, write_atomically
from anemo_pipeline.store.fingerprints import Signature, combine, digest, fingerprint, signature
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import Manifest, Output, Part, SiteState, Summary
from anemo_pipeline.store.schemas import ROW_LEVEL, SCHEMAS, TEXT

# A query that has listed a view's files must still find them, so an outdated file is first
# emptied, and deleted only when no query can still be on its way to it.
_GRACE_S = 24 * 3600
_MANIFEST = "manifest.json"
_STATE = "state.json"
# A view over a pattern that matches no file is an error, so each has one here, without rows.
EMPTY_SITE = "_empty"

ModelT = TypeVar("ModelT", bound=BaseModel)


@dataclass(frozen=True)
class Product:
    """The tables that a unit of work made, by relation, and counts to show for them."""

    tables: Mapping[str, pa.Table]
    summary: Summary = field(default_factory=dict)
    sensor_sets: Sequence[tuple[Sensor, ...]] = ()


class SiteStore:
    def __init__(self, folder: DataFolder, site: str) -> None:
        self.site = site
        self.path = site_path(folder, site)
        self._saved, manifest = _read(Manifest, self.path / _MANIFEST)
        self.manifest = manifest or Manifest(site=site)
        self._newest: dict[str, pa.Table] = {}

    def current(self, key: str, fingerprint: str) -> Output | None:
        """The stored output, if it was made from these inputs and is still intact."""
        output = self.manifest.outputs.get(key)
        holds = output is not None and output.fingerprint == fingerprint and self.intact(output)
        return output if holds else None

    def ensure(
        self, key: str, fingerprint: str, compute: Callable[[], Product]
    ) -> tuple[Output, bool]:
        """The output for these inputs, and whether it had to be computed."""
        output = self.current(key, fingerprint)
        return (output, False) if output else (self.write(key, fingerprint, compute()), True)

    def write(self, key: str, inputs: str, product: Product) -> Output:
        parts = {}
        for relation, table in product.tables.items():
            if table.num_rows:
                name, content = f"{fingerprint(key)[:20]}.parquet", parquet_bytes(table)
                path = self.path / relation / name
                write_atomically(path, content)
                extra = [c for c in table.column_names if c not in SCHEMAS[relation].names]
                parts[relation] = Part(name, digest(content), signature(path), tuple(extra))
        sensor_sets = {fingerprint(sensors)[:12]: sensors for sensors in product.sensor_sets}
        self.manifest.sensor_sets |= sensor_sets
        content_digest = combine(*(parts[relation].digest for relation in sorted(parts)))
        output = Output(inputs, content_digest, parts, product.summary, tuple(sensor_sets))
        # The next stage reads what this one has just written.
        self._newest = {
            part.digest: product.tables[r] for r, part in parts.items() if r in ROW_LEVEL
        }
        self.manifest.outputs[key] = output
        return output

    def read(self, output: Output, relation: str) -> pa.Table:
        """Row-level text comes back dictionary-encoded."""
        if relation not in output.parts:
            return SCHEMAS[relation].empty_table()
        if output.parts[relation].digest in self._newest:
            return self._newest[output.parts[relation].digest]
        encoded = [name for name, kind in ROW_LEVEL.get(relation, {}).items() if kind == TEXT]
        content = pa.BufferReader(self.part_path(output, relation).read_bytes())
        return pq.ParquetFile(content, read_dictionary=encoded).read(use_threads=False)

    def sensor_sets(self, output: Output) -> list[tuple[Sensor, ...]]:
        return [self.manifest.sensor_sets[name] for name in output.sensor_sets]

    def part_path(self, output: Output, relation: str) -> Path:
        return self.path / relation / output.parts[relation].name

    def intact(self, output: Output) -> bool:
        for relation, part in output.parts.items():
            path = f"{self.path}/{relation}/{part.name}"
            found = signature(path)
            if found is None:
                return False
            if found != part.signature:
                # Moved or restored from a backup, or else damaged.
                if digest(Path(path).read_bytes()) != part.digest:
                    return False
                output.parts[relation] = part._replace(signature=found)
        return True

    def save(self) -> None:
        content = self.manifest.model_dump_json().encode()
        if content != self._saved:
            write_atomically(self.path / _MANIFEST, content)
            self._saved = content

    def sweep(self) -> None:
        outputs = self.manifest.outputs.values()
        _sweep(self.path, {(r, part.name) for one in outputs for r, part in one.parts.items()})


def site_path(folder: DataFolder, site: str) -> Path:
    """A folder name that is safe on any file system and in a glob, whatever the site's is."""
    readable = re.sub("[^a-z0-9]+", "_", site.lower())[:24]
    return folder.site_stores / f"{readable}-{fingerprint(site)[:8]}"


def stored_states(folder: DataFolder) -> dict[str, SiteState]:
    states = (_read(SiteState, path)[1] for path in folder.site_stores.glob(f"*/{_STATE}"))
    return {state.site: state for state in states if state}


def site_lock(folder: DataFolder, site: str) -> FileLock:
    """For a worker that outlives its run, and with it the lock on the whole folder."""
    return FileLock(folder.store / "locks" / f"{site_path(folder, site).name}.lock")


def save_state(folder: DataFolder, state: SiteState) -> None:
    write_atomically(site_path(folder, state.site) / _STATE, state.model_dump_json().encode())


def stored_signatures(folder: DataFolder, site: str) -> list[tuple[str, Signature | None]]:
    """Changes when any of the site's stored files does, and opens none of them."""
    path = site_path(folder, site)
    folders = [path / relation for relation in SCHEMAS]
    names = [str(path / _MANIFEST), *(f"{one}/{name}" for one in folders for name in _names(one))]
    return [(name, signature(name)) for name in names]


def remove_other_sites(folder: DataFolder, sites: set[str]) -> None:
    keys = {site_path(folder, site).name for site in sites} | {EMPTY_SITE}
    for path in folder.site_stores.glob("*"):
        if path.is_dir() and path.name not in keys:
            (path / _STATE).unlink(missing_ok=True)
            (path / _MANIFEST).unlink(missing_ok=True)
            _sweep(path, set())
            for emptied in (*path.iterdir(), path):
                with suppress(OSError):
                    emptied.rmdir()


def parquet_bytes(table: pa.Table) -> memoryview:
    sink = pa.BufferOutputStream()
    # Measured values rarely repeat, so a dictionary of them only costs time.
    encoded = [column.name for column in table.schema if not pa.types.is_floating(column.type)]
    pq.write_table(table, sink, compression="zstd", use_dictionary=encoded, store_schema=False)
    return memoryview(sink.getvalue())


@cache
def empty_parquet(relation: str) -> bytes:
    return bytes(parquet_bytes(SCHEMAS[relation].empty_table()))


def _read(model: type[ModelT], path: Path) -> tuple[bytes, ModelT | None]:
    """A damaged file counts as a missing one."""
    try:
        content = path.read_bytes()
        with _collector_paused():
            return content, model.model_validate_json(content)
    except (FileNotFoundError, NotADirectoryError, ValidationError):
        return b"", None


@contextmanager
def _collector_paused() -> Iterator[None]:
    """It would search the growing manifest for garbage over and over, which triples the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _names(folder: Path) -> list[str]:
    return sorted(os.listdir(folder)) if folder.is_dir() else []  # noqa: PTH208 (speed)


def _sweep(site_store: Path, in_use: set[tuple[str, str]]) -> None:
    """Leave no row behind in a file that the manifest does not list."""
    remove_leftovers(site_store)
    for relation in SCHEMAS:
        folder = site_store / relation
        for name in _names(folder):
            if (relation, name) in in_use:
                continue
            path = folder / name
            if relation not in ROW_LEVEL or path.suffix != ".parquet":
                path.unlink()
            elif path.read_bytes() != empty_parquet(relation):
                write_atomically(path, empty_parquet(relation))
            elif time.time() - path.stat().st_mtime > _GRACE_S:
                path.unlink()
