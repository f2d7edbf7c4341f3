"""The `figures_of_merit` asset: each window's residuals as one number per sensor."""

from collections import defaultdict

from anemo_pipeline.methods import steps
from anemo_pipeline.methods.results import Weighted
from anemo_pipeline.stages.shared import MethodRun
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.row_values import CaseKey, case_key, read_values
from anemo_pipeline.store.tables.window_values import (
    case_columns,
    case_keys,
    figure_row,
    number,
    small_table,
)


def compute(run: MethodRun) -> Product:
    weights: dict[CaseKey, dict[str, float]] = defaultdict(dict)
    stored = run.read("model_weights")
    for key, row in zip(case_keys(stored), stored.to_pylist(), strict=True):
        weights[key][row["model"]] = number(row["weight"])
    weighted = {
        key: Weighted(residuals[""], weights[key])
        for key, residuals in read_values(run.read("weighted_residuals")).items()
    }
    table = small_table(
        "figures_of_merit",
        (
            {**case_columns(run.site, run.method.name, case), **figure_row(figure)}
            for case in run.cases()
            for figure in steps.figures_of_merit(
                run.method, case, weighted.get(case_key(case)), run.models.all
            )
        ),
    )
    found = table.num_rows - table["figure_of_merit"].null_count
    return Product({"figures_of_merit": table}, {"figures": found})
