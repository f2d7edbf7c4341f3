"""The shape of every relation, and results as Arrow tables of those shapes."""

import pyarrow as pa

from anemo_pipeline.store.tables import inputs, steps, verdicts

RELATIONS = {one.name: one for part in (inputs, steps, verdicts) for one in part.RELATIONS}
ROW_LEVEL, WINDOW_LEVEL, SITE_LEVEL = (
    tuple(name for name, one in RELATIONS.items() if one.level == level)
    for level in ("row", "window", "site")
)
SCHEMAS = {
    name: pa.schema({name: column.type for name, column in one.columns.items()})
    for name, one in RELATIONS.items()
    if one.level != "derived"
}
