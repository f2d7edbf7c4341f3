"""The `normalized` asset: the kept rows, in the form that each method compares."""

from collections.abc import Sequence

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
    return product(run.site, run.method.name, run.results_of(results))


def product(site: str, method: str, cases: Sequence[tuple[Case, RowValues]]) -> Product:
    table = values_table(site, method, [(case, None, values) for case, values in cases])
    return Product({"normalized": table}, {"rows": sum(len(values) for _, values in cases)})
