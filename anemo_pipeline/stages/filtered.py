"""The `filtered` asset: every row that a method is offered, with the reason if it was dropped."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from anemo_pipeline.methods import steps
from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.results import Filtered
from anemo_pipeline.methods.window import Rows, Window
from anemo_pipeline.stages.shared import MethodRun
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.relation import TEXT
from anemo_pipeline.store.tables.row_values import Block, block_columns
from anemo_pipeline.store.tables.window_values import case_columns, small_table


def results(run: MethodRun) -> list[tuple[Window, Case, Filtered]]:
    return [
        (window, case, run.method.filtered(window, case.group))
        for window in run.batch.windows
        for case in steps.cases(run.method, window.info)
    ]


def compute(run: MethodRun) -> Product:
    cases = [(window.rows, case, kept) for window, case, kept in run.results_of(results)]
    return product(run.site, run.method.name, cases)


def product(site: str, method: str, cases: Sequence[tuple[Rows, Case, Filtered]]) -> Product:
    if not cases:
        return Product({})
    reasons = np.concatenate([result.reasons for _, _, result in cases])
    kept = reasons == ""
    blocks = [Block(case, rows, {}) for rows, case, _ in cases]
    columns = block_columns(site, method, blocks)
    skipped = [
        case_columns(site, method, case) | {"rule": rule}
        for _, case, result in cases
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
