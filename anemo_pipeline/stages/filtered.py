"""The `filtered` asset: every row that a method is offered, with the reason if it was dropped."""

import numpy as np
import pyarrow as pa

from anemo_pipeline.stages.shared import MethodRun
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.relation import TEXT
from anemo_pipeline.store.tables.row_values import Block, block_columns
from anemo_pipeline.store.tables.window_values import case_columns, small_table


def compute(run: MethodRun) -> Product:
    cases = run.cases_with_rows()
    if not cases:
        return Product({})
    results = [run.method.filtered(window, case.group) for window, case in cases]
    reasons = np.concatenate([result.reasons for result in results])
    kept = reasons == ""
    blocks = [Block(case, window.rows, {}) for window, case in cases]
    columns = block_columns(run.site, run.method.name, blocks)
    skipped = [
        case_columns(run.site, run.method.name, case) | {"rule": rule}
        for (_, case), result in zip(cases, results, strict=True)
        for rule in result.skipped_rules
    ]
    return Product(
        {
            "filtered": pa.table(
                columns
                | {"kept": kept, "reason": pa.array(reasons, TEXT, mask=kept).dictionary_encode()}
            ),
            "skipped_rules": small_table("skipped_rules", skipped),
        },
        {"rows kept": float(kept.sum()), "rows dropped": float((~kept).sum())},
    )
