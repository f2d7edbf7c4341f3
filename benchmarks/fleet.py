"""A simulated fleet of daily files: what a first load, a quiet night and a new day cost."""

import json
import tempfile
import time
from functools import partial
from pathlib import Path

from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline_tests.masts import make_folder, simulate_mast, write_daily
from benchmarks.measuring import Measure, anemo, paired, print_row

SITES = 10
ROWS_A_DAY = 144
_SPARE_DAYS = 50


class Fleet:
    def __init__(self, root: Path, files: int, settings: str) -> None:
        self.folder: DataFolder = make_folder(root, settings)
        self._days = files // SITES
        self._masts = [simulate_mast(self._days + _SPARE_DAYS, seed) for seed in range(SITES)]
        self._write(slice(self._days * ROWS_A_DAY))

    def run(self, expect_read: int = 0) -> Measure:
        measure = anemo("run", "--json", "--data", self.folder.root)
        assert json.loads(measure.result)["recomputed"]["raw_files"] == expect_read
        return measure

    def run_with_a_new_day(self) -> Measure:
        self._write(slice(self._days * ROWS_A_DAY, (self._days + 1) * ROWS_A_DAY))
        self._days += 1
        return self.run(expect_read=SITES)

    def query(self, sql: str) -> Measure:
        return anemo("sql", sql, "--data", self.folder.root)

    def _write(self, rows: slice) -> None:
        for number, mast in enumerate(self._masts):
            write_daily(self.folder, f"mast{number}", mast[rows])
        # Loggers' files are hours old at night, and Anemo reads a very fresh one twice.
        time.sleep(3)


def run(scratch: Path, repeats: int, load_repeats: int, share: float, settings: str) -> None:
    sizes = [100, round(1_000 * share), round(10_000 * share)]
    fleets: dict[int, Fleet] = {}

    def first_load(place: int) -> Measure:
        root = Path(tempfile.mkdtemp(dir=scratch))
        fleets[place] = Fleet(root, sizes[place], settings)
        return fleets[place].run(expect_read=sizes[place])

    first_load(0)
    _compare(
        "first load",
        sizes[1:],
        paired(load_repeats, partial(first_load, 1), partial(first_load, 2)),
    )
    small, medium, large = (fleets[place] for place in range(3))
    _compare("nothing changed", sizes[::2], paired(repeats, small.run, large.run))
    for relation in ("sensor_health", "verdicts"):
        sql = f"SELECT site, status, count(*) FROM {relation} GROUP BY ALL"
        queries = paired(repeats, partial(small.query, sql), partial(large.query, sql))
        _compare(f"query on {relation}", sizes[::2], queries)
    nights = paired(repeats, medium.run_with_a_new_day, large.run_with_a_new_day)
    _compare(f"one new file for each of {SITES} sites", sizes[1:], nights)


def _compare(task: str, sizes: list[int], measures: list[Measure]) -> None:
    fewer, more = measures
    print_row(f"{task}, {sizes[0]:,} files", fewer)
    ratios = more.seconds / fewer.seconds, more.peak_mb / fewer.peak_mb
    note = "{:.2f} times the time, {:.2f} times the memory".format(*ratios)
    print_row(f"{task}, {sizes[1]:,} files", more, note)
