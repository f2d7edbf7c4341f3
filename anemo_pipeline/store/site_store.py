"""One site's Parquet files. Each is named by the digest of its content, and never changes."""

import os
from collections import ChainMap, Counter
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import msgspec
import pyarrow as pa

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.record import Sensor
from anemo_pipeline.store.atomic import remove_leftovers, write_atomically
from anemo_pipeline.store.fingerprints import FileStat, combine, digest, fingerprint, stat_of
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import (
    MANIFEST,
    STATE,
    Manifest,
    Output,
    Part,
    SiteState,
    Summary,
    origin_of,
    read_json,
)
from anemo_pipeline.store.parquet import parquet_bytes, read_parquet
from anemo_pipeline.store.rounding import rounded_columns
from anemo_pipeline.store.tables import ROW_LEVEL, SCHEMAS, STORED, VIEWED

_CATALOG = "_stored_files"
# A larger raw file is read back a column at a time, rather than held whole for the rest of the run.
_MOST_HELD_BYTES = 50_000_000


@dataclass(frozen=True)
class Product:
    """The tables that a unit of work made, by relation, and counts to show for them.

    `unstored` is a digest of what later work needs of it beyond those tables.
    """

    tables: Mapping[str, pa.Table]
    summary: Summary = field(default_factory=dict)
    sensor_sets: Sequence[tuple[Sensor, ...]] = ()
    unstored: str = ""


class SiteStore:
    def __init__(self, folder: DataFolder, site: str) -> None:
        self.folder = folder
        self.site = site
        self.path = folder.site_store(site)
        self._saved, manifest = read_json(Manifest, self.path / MANIFEST)
        self.manifest = manifest or Manifest(site=site)
        # By digest, what will be read again soon: the last raw file, and this run's small tables.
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
        tables = {name: table for name, table in sorted(product.tables.items()) if table.num_rows}
        parts = {relation: self._write_part(relation, table) for relation, table in tables.items()}
        sensor_sets = {fingerprint(sensors)[:12]: sensors for sensors in product.sensor_sets}
        self.manifest.sensor_sets |= sensor_sets
        # The next stage is given the exact numbers, so a change that rounding hides still counts.
        exact = (
            digest(tables[relation][name].combine_chunks().buffers()[1])
            for relation, part in parts.items()
            for name in part.rounded
        )
        content = combine(
            *(part.digest for part in parts.values()), *exact, *filter(None, [product.unstored])
        )
        output = Output(inputs, content, parts, product.summary, tuple(sensor_sets))
        self.manifest.outputs[key] = output
        return output

    def adopt(self, outputs: Mapping[str, Output]) -> None:
        """Take over what another process has written."""
        self.manifest.outputs |= outputs
        for output in outputs.values():
            for relation, part in output.parts.items():
                self._stats[part.name(relation)] = part.stat

    def forget_stats(self) -> None:
        """Look at the stored files again, as another process may have replaced some."""
        vars(self).pop("_stats", None)

    def read(self, output: Output, relation: str, columns: list[str] | None = None) -> pa.Table:
        """The table has at least these columns, or all."""
        if (part := output.parts.get(relation)) is None:
            return SCHEMAS[relation].empty_table()
        if part.digest in self._written:
            return self._written[part.digest]
        return read_parquet(self.path / part.name(relation), relation, columns)

    def sensor_sets(self, output: Output) -> list[tuple[Sensor, ...]]:
        return [self.manifest.sensor_sets[name] for name in output.sensor_sets]

    def intact(self, output: Output) -> bool:
        return all(self._is_there(relation, part) for relation, part in output.parts.items())

    def save(self) -> None:
        content = msgspec.json.encode(self.manifest)
        if content != self._saved:
            write_atomically(self.path / MANIFEST, content)
            self._saved = content

    def state(self, site_keys: Container[str]) -> SiteState:
        """What the database is to show: all rows, and the tables of the outputs at these keys."""
        self.manifest.outputs.pop(_CATALOG, None)
        shown = [
            (key, relation, part)
            for key, output in self.manifest.outputs.items()
            for relation, part in output.parts.items()
            if relation in ROW_LEVEL or (key in site_keys and relation in SCHEMAS)
        ]
        state = SiteState(self.site, digest=combine(*sorted(part.digest for *_, part in shown)))
        viewed = [
            (self.site, relation, *origin_of(key), part.digest, " ".join(part.rounded))
            for key, relation, part in shown
            if relation in VIEWED
        ]
        catalog = pa.table(list(zip(*viewed, strict=True)), SCHEMAS[_CATALOG]) if viewed else None
        listed = self.write(_CATALOG, "", Product({_CATALOG: catalog} if catalog else {}))
        rows: Counter[str] = Counter()
        for _, relation, part in (*shown, *((_CATALOG, *one) for one in listed.parts.items())):
            rows[relation] += part.rows
            if relation not in ROW_LEVEL:
                state.tables.setdefault(relation, []).append(part.name(relation))
        outputs = self.manifest.outputs.values()
        in_use = {part.name(relation) for one in outputs for relation, part in one.parts.items()}
        state.rows, state.unused = dict(rows), sorted(self._stats.keys() - in_use)
        return state

    def save_state(self, state: SiteState) -> None:
        """Unused files are deleted, but for those that a published view may still list."""
        unused = state.unused
        state.unused = [name for name in unused if is_viewed(name)]
        write_atomically(self.path / STATE, msgspec.json.encode(state))
        for name in set(unused).difference(state.unused):
            (self.path / name).unlink(missing_ok=True)
        remove_leftovers(self.path)

    def fingerprint(self, state: SiteState) -> str:
        """Changes when a stored file that is in use does, and opens none of them."""
        return _fingerprint(self.path, self._stats, state)

    def _write_part(self, relation: str, table: pa.Table) -> Part:
        content = parquet_bytes(relation, table)
        part = Part(digest(content), None, table.num_rows, rounded_columns(relation, table))
        if not self._is_there(relation, part):
            path = self.path / part.name(relation)
            write_atomically(path, content)
            part.stat = self._stats[part.name(relation)] = stat_of(path)
        if relation == "raw_files":
            self._last_rows.clear()
            if table.nbytes < _MOST_HELD_BYTES:
                self._last_rows[part.digest] = table
        elif relation not in ROW_LEVEL:
            self._small_tables[part.digest] = table
        return part

    def _is_there(self, relation: str, part: Part) -> bool:
        found = self._stats.get(part.name(relation))
        if found is None:
            return False
        if found != part.stat:
            # Moved or restored from a backup, or else damaged.
            if digest((self.path / part.name(relation)).read_bytes()) != part.digest:
                return False
            part.stat = found
        return True

    @cached_property
    def _stats(self) -> dict[str, FileStat | None]:
        """Each file is looked at once: a site has thousands. The next run sees later changes."""
        return stored_files(self.path)


def stored_states(folder: DataFolder) -> dict[str, SiteState]:
    states = (read_json(SiteState, path)[1] for path in folder.site_stores.glob(f"*/{STATE}"))
    return {state.site: state for state in states if state}


def stored_fingerprint(folder: DataFolder, state: SiteState) -> str:
    """What `SiteStore.fingerprint` would give, without loading the manifest."""
    path = folder.site_store(state.site)
    return _fingerprint(path, stored_files(path), state)


def stored_files(site_store: Path) -> dict[str, FileStat | None]:
    """By their path below the site's store."""
    return {
        f"{relation}/{name}": stat_of(f"{place}{os.sep}{name}")
        for relation in STORED
        if (place := site_store / relation).is_dir()
        for name in os.listdir(place)  # noqa: PTH208 (speed)
    }


def is_viewed(name: str) -> bool:
    return name.partition("/")[0] in VIEWED and name.endswith(".parquet")


def read_relation(folder: DataFolder, states: Iterable[SiteState], relation: str) -> pa.Table:
    """A small relation's rows for all of these sites."""
    schema = SCHEMAS[relation]
    # `schema.empty_table()` would import pandas, which a run with nothing to do does not need.
    tables = [pa.Table.from_batches([], schema)]
    for state in states:
        for name in state.tables.get(relation, ()):
            path = folder.site_store(state.site) / name
            try:
                table = read_parquet(path, relation, schema.names)
                tables.append(table.cast(pa.schema(map(schema.field, table.column_names))))
            except (OSError, pa.ArrowException) as error:
                # Only a site that this run could not refresh can have a damaged file left.
                raise AnemoError(
                    f"{path} is damaged, so the database was left as it is. A run that can "
                    f"score the site {state.site} rebuilds it."
                ) from error
    # A site that an earlier release scored may lack a newer column.
    return pa.concat_tables(tables, promote_options="default")


def _fingerprint(path: Path, stats: Mapping[str, FileStat | None], state: SiteState) -> str:
    in_use = {name: stats[name] for name in stats.keys() - set(state.unused)}
    files = digest(msgspec.json.encode(in_use, order="sorted"))
    return fingerprint(str(path), stat_of(path / MANIFEST), files)
