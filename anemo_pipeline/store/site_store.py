"""One site's Parquet files, each kept for as long as its fingerprint holds."""

import re
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import msgspec
import pyarrow as pa
from filelock import FileLock

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.record import Sensor
from anemo_pipeline.store.atomic import write_atomically
from anemo_pipeline.store.fingerprints import combine, digest, fingerprint, signature
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import Manifest, Output, Part, SiteState, Summary
from anemo_pipeline.store.parquet import parquet_bytes, read_parquet
from anemo_pipeline.store.site_files import StoredFiles
from anemo_pipeline.store.tables import ROW_LEVEL, SCHEMAS

_MANIFEST = "manifest.json"
_STATE = "state.json"

StructT = TypeVar("StructT", bound=msgspec.Struct)


@dataclass(frozen=True)
class Product:
    """The tables that a unit of work made, by relation, and counts to show for them."""

    tables: Mapping[str, pa.Table]
    summary: Summary = field(default_factory=dict)
    sensor_sets: Sequence[tuple[Sensor, ...]] = ()


class SiteStore:
    def __init__(self, folder: DataFolder, site: str) -> None:
        self.folder = folder
        self.site = site
        self.path = site_path(folder, site)
        self._saved, manifest = _read(Manifest, self.path / _MANIFEST)
        self.manifest = manifest or Manifest(site=site)
        # By digest, what will be read again soon: the rows last written, by the next stage, and
        # all of this run's small tables, when they are gathered.
        self._last_rows: dict[str, pa.Table] = {}
        self._small_tables: dict[str, pa.Table] = {}
        self._written = ChainMap(self._last_rows, self._small_tables)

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
        self._last_rows.clear()
        for relation, table in product.tables.items():
            if table.num_rows:
                name, content = f"{fingerprint(key)[:20]}.parquet", parquet_bytes(table)
                written = self._files.write(relation, name, content)
                extra = [c for c in table.column_names if c not in SCHEMAS[relation].names]
                parts[relation] = Part(name, digest(content), written, tuple(extra))
                held = self._last_rows if relation in ROW_LEVEL else self._small_tables
                held[parts[relation].digest] = table
        sensor_sets = {fingerprint(sensors)[:12]: sensors for sensors in product.sensor_sets}
        self.manifest.sensor_sets |= sensor_sets
        content_digest = combine(*(parts[relation].digest for relation in sorted(parts)))
        output = Output(inputs, content_digest, parts, product.summary, tuple(sensor_sets))
        self.manifest.outputs[key] = output
        return output

    def adopt(self, outputs: Mapping[str, Output]) -> None:
        """Take over what another process has written."""
        self.manifest.outputs |= outputs
        for output in outputs.values():
            for relation, part in output.parts.items():
                self._files.look_again(relation, part.name)

    def read(self, output: Output, relation: str) -> pa.Table:
        if relation not in output.parts:
            return SCHEMAS[relation].empty_table()
        if output.parts[relation].digest in self._written:
            return self._written[output.parts[relation].digest]
        return read_parquet(self.part_path(output, relation), relation)

    def sensor_sets(self, output: Output) -> list[tuple[Sensor, ...]]:
        return [self.manifest.sensor_sets[name] for name in output.sensor_sets]

    def part_path(self, output: Output, relation: str) -> Path:
        return self.path / relation / output.parts[relation].name

    def intact(self, output: Output) -> bool:
        for relation, part in output.parts.items():
            found = self._files.signature(relation, part.name)
            if found is None:
                return False
            if found != part.signature:
                # Moved or restored from a backup, or else damaged.
                if digest(self.part_path(output, relation).read_bytes()) != part.digest:
                    return False
                part.signature = found
        return True

    def save(self) -> None:
        content = msgspec.json.encode(self.manifest)
        if content != self._saved:
            write_atomically(self.path / _MANIFEST, content)
            self._saved = content

    def sweep(self) -> None:
        outputs = self.manifest.outputs.values()
        self._files.sweep({(r, part.name) for one in outputs for r, part in one.parts.items()})

    def seal(self) -> str:
        """Changes when any of the site's stored files does, and opens none of them."""
        return _seal(self.path, self._files)

    @cached_property
    def _files(self) -> StoredFiles:
        return StoredFiles(self.path)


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
    write_atomically(site_path(folder, state.site) / _STATE, msgspec.json.encode(state))


def stored_seal(folder: DataFolder, site: str) -> str:
    """What `SiteStore.seal` would give, without loading the manifest."""
    path = site_path(folder, site)
    return _seal(path, StoredFiles(path))


def remove_other_sites(folder: DataFolder, sites: set[str]) -> None:
    in_use = {site_path(folder, site) for site in sites} | {folder.empty_site}
    for path in folder.site_stores.glob("*"):
        if path.is_dir() and path not in in_use:
            (path / _STATE).unlink(missing_ok=True)
            (path / _MANIFEST).unlink(missing_ok=True)
            StoredFiles(path).sweep(in_use=())
            for emptied in (*path.iterdir(), path):
                with suppress(OSError):
                    emptied.rmdir()


def _seal(path: Path, files: StoredFiles) -> str:
    return fingerprint(str(path), signature(path / _MANIFEST), files.seal())


def _read(kind: type[StructT], path: Path) -> tuple[bytes, StructT | None]:
    """A damaged file counts as a missing one."""
    try:
        content = path.read_bytes()
        return content, msgspec.json.decode(content, type=kind)
    except (FileNotFoundError, NotADirectoryError, msgspec.DecodeError, UnicodeDecodeError):
        return b"", None


def read_relation(folder: DataFolder, states: Sequence[SiteState], relation: str) -> pa.Table:
    """A small relation's rows for all of these sites."""
    schema = SCHEMAS[relation]
    tables = [schema.empty_table()]
    for state in states:
        for name in state.tables.get(relation, ()):
            path = site_path(folder, state.site) / relation / name
            try:
                tables.append(read_parquet(path, relation, schema.names).cast(schema))
            except (OSError, pa.ArrowException) as error:
                # Only a site that this run could not refresh can have a damaged file left.
                raise AnemoError(
                    f"{path} is damaged, so the database was left as it is. A run that can "
                    f"score the site {state.site} rebuilds it."
                ) from error
    return pa.concat_tables(tables)
