"""The shape of every relation, and results as Arrow tables of those shapes."""

import pyarrow as pa

from anemo_pipeline.store.tables import catalog, handover, inputs, states, steps, verdicts

_PARTS = inputs, steps, verdicts, handover, catalog
RELATIONS = {one.name: one for part in _PARTS for one in part.RELATIONS}
ROW_LEVEL, WINDOW_LEVEL, SITE_LEVEL = (
    tuple(name for name, one in RELATIONS.items() if one.level == level)
    for level in ("row", "window", "site")
)
# The database has a view over the files of these, and a copy of the rest.
VIEWED = (*ROW_LEVEL, "figures_of_merit")
SCHEMAS = {
    name: pa.schema({name: column.type for name, column in one.columns.items()})
    for name, one in RELATIONS.items()
    if one.level != "derived"
}
# All that a site's store has files of.
STORED = SCHEMAS | {states.RELATION: states.SCHEMA}
