"""How long a wind farm takes: one network, and whole simulated farms. See docs/performance.md.

Each measurement runs in a process of its own, on one thread, so that its peak memory is its own.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import psutil
import torch
import typer
from threadpoolctl import threadpool_limits

from anemo_pipeline.evaluation.farm.simulation import simulate_farm
from anemo_pipeline.evaluation.faults import Fault, FaultType, inject
from anemo_pipeline.methods.zhou.training import TrainingSettings, train_group
from anemo_pipeline.record import DAY
from anemo_pipeline.stages.refresh import refresh_folder
from anemo_pipeline.store.database import query
from anemo_pipeline.store.folder import DataFolder

ROWS, EPOCHS = 20_000, 100
# With the 15 % that are held back for validation.
ROWS_GIVEN = 23_529
BARE_EPOCHS_TIMED = 10

app = typer.Typer(help=__doc__, add_completion=False)


@app.command()
def network() -> None:
    """Train 6-23-5-23-6 on 20,000 rows for 100 epochs, beside the bare J'J and J'e."""
    print(pd.Series(_in_own_process(_time_network), dtype=object).to_string())


@app.command()
def pipeline(
    turbines: Annotated[list[int] | None, typer.Argument(help="Default: 12 36 100.")] = None,
    days: int = 365,
) -> None:
    """Read, group, fit and score simulated farms, with the default methods and settings."""
    results = []
    for count in turbines or (12, 36, 100):
        with tempfile.TemporaryDirectory() as root:
            _in_own_process(_write_farm, Path(root) / "raw" / "farm", count, days)
            results.append({"turbines": count} | _in_own_process(_time_pipeline, Path(root)))
        print(results[-1], file=sys.stderr)
    table = pd.DataFrame(results)
    table["cpu_s_per_turbine"] = table["total_cpu_s"] / table["turbines"]
    print(table.round(1).to_string(index=False))


def _write_farm(site: Path, turbines: int, days: int) -> None:
    """Monthly exports with a row per turbine and time. T002 reads high for the last 30 days."""
    record = simulate_farm(turbines, days, seed=1000)
    end = record.times[-1] + DAY
    record = inject(record, Fault(FaultType("high", 2), ("T002",), end - 31 * DAY, end))
    columns = {"Ws_avg": "anemometer", "P_avg": "power", "Wa_avg": "vane"}
    table = pd.DataFrame(
        {
            "Wind_turbine_name": [s.name for s in record.of_kind("anemometer")] * len(record),
            "Date_time": record.times.repeat(turbines),
            **{name: record.matrix(record.of_kind(kind)).ravel() for name, kind in columns.items()},
        }
    )
    site.mkdir(parents=True)
    for month, rows in table.groupby(table["Date_time"].dt.to_period("M")):
        rows.to_csv(site / f"{month}.csv", index=False)


def _time_pipeline(root: Path) -> dict[str, Any]:
    starts = {}

    def note_start(task: str, steps: int) -> Callable[[], None]:
        starts[task.rpartition(" ")[2]] = time.process_time()
        return lambda: None

    folder = DataFolder(root)
    result = refresh_folder(folder, progress=note_start)
    seconds = np.diff([*starts.values(), time.process_time()]).round(1).tolist()
    if result.problems or result.rejected:
        raise RuntimeError(f"The farm was not scored: {result.problems or result.rejected}")
    peak_mb = _peak_mb()
    groups = query(folder, "SELECT DISTINCT model FROM models WHERE method = 'rwssa_aann'")
    flagged = query(folder, "SELECT sensor FROM sensor_health WHERE status != 'healthy' ORDER BY 1")
    return {
        "groups": len(groups.rows),
        **{f"{task}_cpu_s": spent for task, spent in zip(starts, seconds, strict=True)},
        "total_cpu_s": sum(seconds),
        "peak_mb": peak_mb,
        "not_healthy": " ".join(sensor for (sensor,) in flagged.rows),
    }


def _time_network() -> dict[str, Any]:
    record = simulate_farm(6, days=170, seed=1000)
    speeds = record.matrix(record.of_kind("anemometer"))
    settings = TrainingSettings(max_rows=ROWS_GIVEN, max_epochs=EPOCHS, patience=EPOCHS, goal_mse=0)
    start = time.process_time()
    trained = train_group(speeds, settings)
    training_s, peak_mb = time.process_time() - start, _peak_mb()

    jacobian = torch.randn(ROWS * 6, trained.structure.parameter_count)
    misses = torch.randn(len(jacobian))
    start = time.process_time()
    for _ in range(BARE_EPOCHS_TIMED):
        torch.mm(jacobian.T, jacobian)
        torch.mv(jacobian.T, misses)
    bare_s = (time.process_time() - start) * trained.epochs / BARE_EPOCHS_TIMED
    return {
        "parameters": trained.structure.parameter_count,
        "rows": trained.training_rows,
        "epochs": trained.epochs,
        "search_and_training_cpu_s": round(training_s, 1),
        "bare_products_cpu_s": round(bare_s, 1),
        "ratio": round(training_s / bare_s, 2),
        "peak_mb": peak_mb,
    }


def _peak_mb() -> int:
    if sys.platform == "win32":
        return round(psutil.Process().memory_info().peak_wset / 1e6)
    import resource

    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6)


def _in_own_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn"), initializer=_use_one_thread) as pool:
        return pool.submit(work, *arguments).result()


def _use_one_thread() -> None:
    torch.set_num_threads(1)
    threadpool_limits(1)


if __name__ == "__main__":
    app()
