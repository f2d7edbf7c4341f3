"""How long a wind farm takes: one network, and whole simulated farms. See docs/performance.md.

Each measurement runs in a process of its own, on one thread, so that its peak memory is its own.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import torch
import typer
from threadpoolctl import threadpool_limits

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.evaluation.farm.simulation import simulate_farm
from anemo_pipeline.evaluation.faults import Fault, FaultType, inject
from anemo_pipeline.methods.zhou.training import TrainingSettings, train_group
from anemo_pipeline.record import DAY
from anemo_pipeline.store.database import query
from anemo_pipeline.store.folder import DataFolder
from benchmarks.measuring import Measure, in_own_process

TURBINES, EPOCHS = 6, 100
# 20,000 rows are left once 15 % are held back for validation.
ROWS_GIVEN = 23_529
BARE_EPOCHS_TIMED = 10

app = typer.Typer(help=__doc__, add_completion=False)


@app.command()
def network() -> None:
    """Train 6-23-5-23-6 on 20,000 rows for 100 epochs, beside the bare J'J and J'e."""
    training = in_own_process(_time_training)
    trained = training.result
    rows, parameters = trained.training_rows, trained.structure.parameter_count
    bare_s = trained.epochs * in_own_process(_time_bare_products, rows, parameters).seconds
    print(f"{parameters} parameters, {rows} rows, {trained.epochs} epochs")
    print(f"search and training: {training.seconds:.1f} s of CPU, {training.peak_mb:.0f} MB")
    print(f"bare products: {bare_s:.1f} s of CPU; ratio {training.seconds / bare_s:.2f}")


@app.command()
def pipeline(
    turbines: Annotated[list[int] | None, typer.Argument(help="Default: 12 36 100.")] = None,
    days: int = 365,
) -> None:
    """Read, group, fit and score simulated farms, with the default methods and settings."""
    results = []
    for count in turbines or (12, 36, 100):
        with tempfile.TemporaryDirectory() as root:
            _write_farm(Path(root) / "raw" / "farm", count, days)
            run = in_own_process(_time_pipeline, Path(root))
        totals = {"total_cpu_s": run.seconds, "peak_mb": round(run.peak_mb)}
        results.append({"turbines": count} | run.result | totals)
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


def _time_pipeline(root: Path) -> Measure:
    _use_one_thread()
    starts = {}

    def note_start(task: str, steps: int) -> Callable[[], None]:
        starts[task.rpartition(" ")[2]] = time.process_time()
        return lambda: None

    folder = DataFolder(root)
    result = refresh_folder(folder, progress=note_start)
    seconds = np.diff([*starts.values(), time.process_time()]).round(1).tolist()
    if result.problems or result.rejected:
        raise RuntimeError(f"The farm was not scored: {result.problems or result.rejected}")
    groups = query(folder, "SELECT DISTINCT model FROM models WHERE method = 'rwssa_aann'")
    flagged = query(folder, "SELECT sensor FROM sensor_health WHERE status != 'healthy' ORDER BY 1")
    found = {
        "groups": len(groups.rows),
        **{f"{task}_cpu_s": spent for task, spent in zip(starts, seconds, strict=True)},
        "not_healthy": " ".join(sensor for (sensor,) in flagged.rows),
    }
    return Measure(sum(seconds), result=found)


def _time_training() -> Measure:
    _use_one_thread()
    record = simulate_farm(TURBINES, days=170, seed=1000)
    speeds = record.matrix(record.of_kind("anemometer"))
    settings = TrainingSettings(max_rows=ROWS_GIVEN, max_epochs=EPOCHS, patience=EPOCHS, goal_mse=0)
    start = time.process_time()
    trained = train_group(speeds, settings)
    return Measure(time.process_time() - start, result=trained)


def _time_bare_products(rows: int, parameters: int) -> Measure:
    """Seconds per epoch, in single precision and with the Jacobian given."""
    _use_one_thread()
    jacobian, misses = torch.randn(rows * TURBINES, parameters), torch.randn(rows * TURBINES)
    start = time.process_time()
    for _ in range(BARE_EPOCHS_TIMED):
        torch.mm(jacobian.T, jacobian)
        torch.mv(jacobian.T, misses)
    return Measure((time.process_time() - start) / BARE_EPOCHS_TIMED)


def _use_one_thread() -> None:
    torch.set_num_threads(1)
    threadpool_limits(1)


if __name__ == "__main__":
    app()
