"""How long a wind farm takes, and how much memory. See docs/performance.md.

Each measurement runs in a process of its own. Pin the command to one core to keep it to one.
"""

import shutil
import tempfile
import time
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import torch
import typer
from threadpoolctl import threadpool_limits

from anemo_pipeline.evaluation.farm.simulation import simulate_farm
from anemo_pipeline.evaluation.faults import Fault, FaultType, inject
from anemo_pipeline.methods.zhou.training import TrainingSettings, train_group
from anemo_pipeline.record import DAY
from anemo_pipeline.store.database import query
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline_tests.release import REVIEW_COMMIT, Release
from benchmarks.farms import SHARED
from benchmarks.measuring import ROOT, Measure, anemo, in_own_process, paired, print_row
from benchmarks.release import times_the_release

TURBINES, EPOCHS = 6, 100
# 20,000 rows are left once 15 % are held back for validation.
ROWS_GIVEN = 23_529
BARE_EPOCHS_TIMED = 10
FAULT_DAYS = 10

app = typer.Typer(help=__doc__, add_completion=False)


@app.command()
def release(repeats: int = 1) -> None:
    """A first `anemo run` on SDWPF's 48 turbines with no settings, beside the release."""
    with tempfile.TemporaryDirectory() as scratch:

        def first_load(source: Path) -> Measure:
            root = Path(tempfile.mkdtemp(dir=scratch))
            (site := root / "raw" / "sdwpf").mkdir(parents=True)
            for export in (SHARED / "sdwpf").glob("turbines-*"):
                shutil.copyfile(export, site / export.name)
            return anemo("run", "--data", root, source=source)

        released = Release(Path(tempfile.mkdtemp(dir=scratch)), REVIEW_COMMIT).place
        before, now = paired(repeats, lambda: first_load(released), lambda: first_load(ROOT))
    print_row("the release", before)
    print_row("this checkout", now, times_the_release(now, before))


@app.command()
def pipeline(
    turbines: Annotated[list[int] | None, typer.Argument(help="Default: 48 480.")] = None,
    days: int = 25,
    keep: Annotated[Path | None, typer.Option(help="A folder for the data folders.")] = None,
) -> None:
    """A first `anemo run` on simulated farms, in which every tenth anemometer goes wrong."""
    for count in turbines or (48, 480):
        with tempfile.TemporaryDirectory() as scratch:
            folder = DataFolder((keep or Path(scratch)) / str(count))
            wrong = _write_farm(folder.raw / "farm", count, days)
            folder.settings_file.write_text(f"[baseline]\ndays = {min(days - FAULT_DAYS, 90)}\n")
            run = anemo("run", "--data", folder.root)
            faulty = "SELECT sensor FROM sensor_health WHERE status IN ('degraded', 'failed')"
            accused = {sensor for (sensor,) in query(folder, faulty).rows}
            page_mb = max(page.stat().st_size for page in folder.reports.glob("*.html")) / 1e6
        found = f"{len(accused & wrong)} of {len(wrong)} found, {len(accused - wrong)} false"
        print_row(f"{count} turbines", run, f"page {page_mb:.1f} MB; {found}")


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


def _write_farm(site: Path, turbines: int, days: int) -> set[str]:
    """An export for every 24 turbines, as SDWPF has. Returns those that read 6 % low at the end."""
    record = simulate_farm(turbines, days, seed=1000)
    names = [sensor.name for sensor in record.of_kind("anemometer")]
    end = record.times[-1] + DAY
    fault = Fault(FaultType("loss", 6), tuple(names[1::10]), end - (FAULT_DAYS + 1) * DAY, end)
    record = inject(record, fault)
    columns = {"Ws_avg": "anemometer", "P_avg": "power", "Wa_avg": "vane"}
    table = pd.DataFrame(
        {
            "Wind_turbine_name": names * len(record),
            "Date_time": record.times.repeat(turbines),
            **{name: record.matrix(record.of_kind(kind)).ravel() for name, kind in columns.items()},
        }
    )
    site.mkdir(parents=True)
    for part, rows in table.groupby(np.arange(len(table)) % turbines // 24):
        rows.to_csv(site / f"part-{part}.csv", index=False)
    return set(fault.sensors)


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
