"""The `labels` asset: what each method says of each anemometer in each window."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import pyarrow as pa

from anemo_pipeline.methods import steps
from anemo_pipeline.methods.registry import AnyLabeller
from anemo_pipeline.methods.results import Figure
from anemo_pipeline.methods.window import WindowInfo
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
    return labelled(
        run.site,
        run.method,
        run.batch.infos,
        run.batch.store.read(run.upstream, "figures_of_merit"),
    )


def labelled(
    site: str, method: AnyLabeller, windows: Sequence[WindowInfo], table: pa.Table
) -> Product:
    """`table` has the method's figures for these windows."""
    figures: dict[CaseKey, list[Figure]] = defaultdict(list)
    for key, figure in zip(case_keys(table), read_figures(table), strict=True):
        figures[key].append(figure)
    rows = [
        window_columns(site, window) | {"method": method.name} | vars(label)
        for window in windows
        for label in steps.labels(method, window, lambda case: figures[case_key(case)])
    ]
    statuses = Counter(row["status"] for row in rows)
    return Product({"labels": small_table("labels", rows)}, dict(sorted(statuses.items())))
