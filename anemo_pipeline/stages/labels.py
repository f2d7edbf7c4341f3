"""The `labels` asset: what each method says of each anemometer in each window."""

from collections import Counter, defaultdict

from anemo_pipeline.methods import steps
from anemo_pipeline.methods.results import Figure, worst_labels
from anemo_pipeline.stages.shared import MethodRun
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.row_values import CaseKey, case_key
from anemo_pipeline.store.tables.window_values import (
    case_keys,
    read_figures,
    small_table,
    window_columns,
)


def compute(run: MethodRun) -> Product:
    figures: dict[CaseKey, list[Figure]] = defaultdict(list)
    table = run.batch.store.read(run.upstream, "figures_of_merit")
    for key, figure in zip(case_keys(table), read_figures(table), strict=True):
        figures[key].append(figure)
    rows = [
        window_columns(run.site, window) | {"method": run.method.name} | vars(label)
        for window in run.batch.infos
        for label in worst_labels(
            [
                label
                for case in steps.cases(run.method, window)
                for label in run.method.labels(case, figures[case_key(case)])
            ]
        )
    ]
    statuses = Counter(row["status"] for row in rows)
    return Product({"labels": small_table("labels", rows)}, dict(sorted(statuses.items())))
