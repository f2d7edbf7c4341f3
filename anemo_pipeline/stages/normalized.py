"""The `normalized` asset: the kept rows, in the form that each method compares."""

from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.results import RowValues
from anemo_pipeline.stages import filtered
from anemo_pipeline.stages.shared import MethodRun
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.row_values import values_table


def results(run: MethodRun) -> list[tuple[Case, RowValues]]:
    return [
        (case, run.method.normalized(window, case.group, kept))
        for window, case, kept in run.results_of(filtered.results)
    ]


def compute(run: MethodRun) -> Product:
    found = [(case, None, values) for case, values in run.results_of(results)]
    return Product(
        {"normalized": values_table(run.site, run.method.name, found)},
        {"rows": sum(len(values) for _, _, values in found)},
    )
