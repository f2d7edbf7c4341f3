"""Gather a site's window-level results into one table each, opening only files that changed."""

from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.manifest import Output
from anemo_pipeline.store.schemas import SCHEMAS, TEXT
from anemo_pipeline.store.site_store import Product, SiteStore


def output_key(relation: str) -> str:
    return f"gathered/{relation}"


def gather(store: SiteStore, relation: str, outputs: Mapping[str, Output]) -> Output:
    """The rows of `outputs` in their order, each marked in `part` with the digest of its source."""
    sources = {one.parts[relation].digest: one for one in outputs.values() if relation in one.parts}
    key = output_key(relation)

    def join() -> Product:
        previous = store.manifest.outputs.get(key)
        digests = pa.array(list(sources), TEXT)
        tables, held = [], set()
        if previous and relation in previous.parts and store.intact(previous):
            earlier = store.read(previous, relation)
            tables.append(earlier.filter(pc.is_in(earlier["part"], digests)))
            held = set(pc.unique(earlier["part"]).to_pylist())
        for digest in sources.keys() - held:
            table = store.read(sources[digest], relation)
            tables.append(table.append_column("part", pa.repeat(digest, table.num_rows)))
        if not tables:
            return Product({})
        schema = SCHEMAS[relation].append(pa.field("part", TEXT))
        joined = pa.concat_tables(table.cast(schema) for table in tables)
        order = pc.sort_indices(pc.index_in(joined["part"], digests))
        return Product({relation: joined.take(order).combine_chunks()})

    return store.ensure(key, fingerprint(list(sources)), join)[0]
