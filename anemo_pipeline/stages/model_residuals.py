"""The `model_residuals` asset: measured less expected, for each model that suits a window."""

from collections.abc import Mapping, Sequence

from anemo_pipeline.methods import steps
from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.results import RowValues
from anemo_pipeline.stages import normalized
from anemo_pipeline.stages.shared import MethodRun
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.row_values import values_table


def results(run: MethodRun) -> list[tuple[Case, Mapping[str, RowValues]]]:
    return [
        (case, steps.model_residuals(run.method, case, values, run.models.all))
        for case, values in run.results_of(normalized.results)
    ]


def compute(run: MethodRun) -> Product:
    return product(run.site, run.method.name, run.results_of(results))


def product(
    site: str, method: str, cases: Sequence[tuple[Case, Mapping[str, RowValues]]]
) -> Product:
    found = [(case, *one) for case, models in cases for one in models.items()]
    table = values_table(site, method, found)
    return Product({"model_residuals": table}, {"residuals": table.num_rows})
