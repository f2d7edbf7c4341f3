"""The `model_residuals` asset: measured less expected, for each model that suits a window."""

from anemo_pipeline.methods import steps
from anemo_pipeline.stages.shared import MethodRun
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.row_values import case_key, read_values, values_table


def compute(run: MethodRun) -> Product:
    normalized = read_values(run.read("normalized"))
    results = [
        (case, model, residuals)
        for case in run.cases()
        for model, residuals in steps.model_residuals(
            run.method, case, normalized.get(case_key(case), {}).get(""), run.models.all
        ).items()
    ]
    table = values_table(run.site, run.method.name, results)
    return Product({"model_residuals": table}, {"residuals": table.num_rows})
