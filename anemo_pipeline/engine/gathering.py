"""Gather a site's window-level results into one table each, opening only files that changed."""

from collections.abc import Iterable, Mapping
from itertools import pairwise, starmap

import pyarrow as pa
import pyarrow.compute as pc

from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.manifest import Output
from anemo_pipeline.store.site_store import Product, SiteStore
from anemo_pipeline.store.tables import SCHEMAS
from anemo_pipeline.store.tables.relation import TEXT


def output_key(relation: str) -> str:
    return f"gathered/{relation}"


def gather(store: SiteStore, relation: str, outputs: Mapping[str, Output]) -> Output:
    """The rows of `outputs` in their order, each marked in `part` with the digest of its source."""
    sources = _by_digest(relation, outputs.values())

    def join() -> Product:
        return Product({relation: rows_of(store, relation, sources.values())} if sources else {})

    return store.ensure(output_key(relation), fingerprint(list(sources)), join)[0]


def rows_of(store: SiteStore, relation: str, outputs: Iterable[Output]) -> pa.Table:
    """From the table that was last gathered, where it has them."""
    schema, sources = (
        SCHEMAS[relation].append(pa.field("part", TEXT)),
        _by_digest(relation, outputs),
    )
    if not sources:
        return schema.empty_table()
    earlier = _gathered_before(store, relation, schema)
    held = _stretches(earlier["part"])
    pieces: list[slice | pa.Table] = []
    for digest, output in sources.items():
        if (rows := held.get(digest)) is None:
            table = store.read(output, relation)
            table = table.append_column("part", pa.repeat(digest, table.num_rows))
            pieces.append(_shaped(table, schema))
        elif pieces and isinstance(last := pieces[-1], slice) and last.stop == rows.start:
            pieces[-1] = slice(last.start, rows.stop)
        else:
            pieces.append(rows)
    tables = (earlier[piece] if isinstance(piece, slice) else piece for piece in pieces)
    return pa.concat_tables(tables).combine_chunks()


def _by_digest(relation: str, outputs: Iterable[Output]) -> dict[str, Output]:
    return {one.parts[relation].digest: one for one in outputs if relation in one.parts}


def _gathered_before(store: SiteStore, relation: str, schema: pa.Schema) -> pa.Table:
    previous = store.manifest.outputs.get(output_key(relation))
    if previous and relation in previous.parts and store.intact(previous):
        return _shaped(store.read(previous, relation), schema)
    return schema.empty_table()


def _shaped(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """What an earlier release stored may lack a newer column."""
    for column in (one for one in schema if one.name not in table.column_names):
        table = table.append_column(column, pa.nulls(table.num_rows, column.type))
    return table.select(schema.names).cast(schema)


def _stretches(parts: pa.ChunkedArray) -> dict[str, slice]:
    runs = pc.run_end_encode(parts.combine_chunks())
    bounds = pairwise([0, *runs.run_ends.to_pylist()])
    return dict(zip(runs.values.to_pylist(), starmap(slice, bounds), strict=True))
