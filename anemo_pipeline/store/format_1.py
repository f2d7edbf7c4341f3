"""A store of format 1, whose files were named by their place and rewritten by each run."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
import pyarrow as pa
import pyarrow.parquet as pq

from anemo_pipeline.store.fingerprints import digest
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import MANIFEST, STATE, Manifest, read_json
from anemo_pipeline.store.site_store import Product, SiteStore
from anemo_pipeline.store.tables import ROW_LEVEL, SCHEMAS

_SITE_FACTS = ("versions", "files", "ignored", "rejected", "last_second", "quiet_after_days")


def migrate(folder: DataFolder) -> None:
    """Copy each site's results to the present format. Needs the folder's lock.

    The results are copied, not made again, because a run may be unable to score a site, or be
    asked for others. The old Parquet files stay for the old database's sake.
    """
    for path in sorted(folder.format_1_stores.glob(f"*/{STATE}")):
        state = read_json(dict[str, Any], path)[1]
        manifest = read_json(dict[str, Any], path.with_name(MANIFEST))[1]
        if state and manifest:
            # What is damaged is made again from the raw files.
            with suppress(LookupError, TypeError, ValueError):
                _migrate_site(folder, path.parent, state, manifest)
        path.unlink()


def _migrate_site(
    folder: DataFolder, old: Path, state: dict[str, Any], manifest: dict[str, Any]
) -> None:
    store = SiteStore(folder, state["site"])
    store.manifest = msgspec.convert(manifest | {"outputs": {}}, Manifest)
    shown = {f"{relation}/{name}" for relation, names in state["tables"].items() for name in names}
    site_keys = set()
    for key, (inputs, content, parts, summary, sensor_sets) in manifest["outputs"].items():
        tables = {}
        for relation, (name, expected, *_) in parts.items():
            path = old / relation / name
            stored = path.read_bytes() if path.is_file() else b""
            if digest(stored) != expected:
                inputs = ""
            with suppress(pa.ArrowException):
                tables[relation] = _with_all_columns(relation, stored)
            if f"{relation}/{name}" in shown:
                site_keys.add(key)
        copied = store.write(key, inputs, Product(tables, summary))
        # The old digest, by which the later stages know this output.
        store.manifest.outputs[key] = msgspec.structs.replace(
            copied, digest=content, sensor_sets=tuple(sensor_sets)
        )
    facts = {name: state[name] for name in _SITE_FACTS}
    migrated = msgspec.structs.replace(store.state(site_keys), **facts)
    store.save()
    store.save_state(migrated)


def _with_all_columns(relation: str, content: bytes) -> pa.Table:
    table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    for column in () if relation in ROW_LEVEL else SCHEMAS[relation]:
        if column.name not in table.column_names:
            table = table.append_column(column, pa.nulls(table.num_rows, column.type))
    return table
