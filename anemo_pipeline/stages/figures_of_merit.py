"""The `figures_of_merit` asset: each window's residuals as one number per sensor."""

from collections.abc import Sequence

from anemo_pipeline.methods import steps
from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.results import Figure
from anemo_pipeline.stages import weighted_residuals
from anemo_pipeline.stages.shared import MethodRun
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.window_values import case_columns, figure_row, small_table


def compute(run: MethodRun) -> Product:
    cases = [
        (case, steps.figures_of_merit(run.method, case, weighted, run.models.all))
        for case, weighted in run.results_of(weighted_residuals.results)
    ]
    return product(run.site, run.method.name, cases)


def product(site: str, method: str, cases: Sequence[tuple[Case, Sequence[Figure]]]) -> Product:
    rows = (
        {**case_columns(site, method, case), **figure_row(figure)}
        for case, figures in cases
        for figure in figures
    )
    table = small_table("figures_of_merit", rows)
    found = table.num_rows - table["figure_of_merit"].null_count
    return Product({"figures_of_merit": table}, {"figures": found})
