"""The `weighted_residuals` asset: the models' residuals fused into one, and their weights."""

from collections.abc import Sequence

from anemo_pipeline.methods import steps
from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.results import Weighted
from anemo_pipeline.stages import model_residuals
from anemo_pipeline.stages.shared import MethodRun
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.row_values import values_table
from anemo_pipeline.store.tables.window_values import case_columns, small_table


def results(run: MethodRun) -> list[tuple[Case, Weighted | None]]:
    return [
        (case, steps.weighted_residuals(run.method, case, residuals))
        for case, residuals in run.results_of(model_residuals.results)
    ]


def compute(run: MethodRun) -> Product:
    fused = [(case, weighted) for case, weighted in run.results_of(results) if weighted]
    return product(run.site, run.method.name, fused)


def product(site: str, method: str, fused: Sequence[tuple[Case, Weighted]]) -> Product:
    table = values_table(site, method, [(c, None, w.residuals) for c, w in fused])
    weights = (
        case_columns(site, method, case) | {"model": model, "weight": weight}
        for case, weighted in fused
        for model, weight in weighted.weights.items()
    )
    return Product(
        {"weighted_residuals": table, "model_weights": small_table("model_weights", weights)},
        {"residuals": table.num_rows},
    )
