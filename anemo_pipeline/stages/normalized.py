"""The `normalized` asset: the kept rows, in the form that each method compares."""

import numpy as np

from anemo_pipeline.methods.results import Filtered
from anemo_pipeline.stages.shared import MethodRun
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.row_values import case_blocks, case_key, text_codes, values_table


def compute(run: MethodRun) -> Product:
    table = run.read("filtered")
    codes, names = text_codes(table["reason"])
    reasons = np.array([name or "" for name in names], dtype=object)[codes]
    filtered = {key: Filtered(reasons[block]) for key, block in case_blocks(table)}
    results = [
        (case, None, run.method.normalized(window, case.group, filtered[case_key(case)]))
        for window, case in run.cases_with_rows()
    ]
    return Product(
        {"normalized": values_table(run.site, run.method.name, results)},
        {"rows": sum(len(values) for _, _, values in results)},
    )
