"""This checkout beside the release: a first load and a night of the bundled mast."""

import gzip
import json
import tempfile
import time
from collections import defaultdict
from functools import partial
from pathlib import Path

from anemo_pipeline_tests.release import REVIEW_COMMIT, Release
from benchmarks.measuring import ROOT, Measure, anemo, paired, print_row, python

_SAMPLE = ROOT / "anemo_pipeline" / "sample" / "brightwind"


class Campaign:
    """The mast in monthly files, but for its last days, which arrive one a night."""

    def __init__(self, scratch: Path, source: Path, nights: int) -> None:
        self._scratch, self._source = scratch, source
        days: dict[str, bytes] = defaultdict(bytes)
        for path in sorted(_SAMPLE.glob("*.gz")):
            self._header, *lines = gzip.decompress(path.read_bytes()).splitlines(keepends=True)
            for line in lines:
                days[line[:10].decode()] += line
        self._to_come = [days.popitem() for _ in range(nights)]
        self._months: dict[str, bytes] = defaultdict(bytes)
        for day, rows in days.items():
            self._months[day[:7]] += rows
        # Neither side is timed for compiling its code.
        python("-m", "compileall", "-q", "anemo_pipeline", source=source)

    def first_load(self) -> Measure:
        self._root = Path(tempfile.mkdtemp(dir=self._scratch))
        return self._run_with(self._months)

    def night(self) -> Measure:
        return self._run_with(dict([self._to_come.pop()]))

    def quiet_night(self) -> Measure:
        return self._run_with({})

    def store_mb(self) -> float:
        return sum(path.stat().st_size for path in (self._root / "store").rglob("*.*")) / 1e6

    def _run_with(self, files: dict[str, bytes]) -> Measure:
        site = self._root / "raw" / "mast"
        site.mkdir(parents=True, exist_ok=True)
        for name, rows in files.items():
            (site / f"{name}.csv").write_bytes(self._header + rows)
        # Loggers' files are hours old at night, and Anemo reads a very fresh one twice.
        time.sleep(3 if files else 0)
        measure = anemo("run", "--json", "--data", self._root, source=self._source)
        assert json.loads(measure.result)["recomputed"]["raw_files"] == len(files)
        return measure


def times_the_release(present: Measure, released: Measure) -> str:
    cpu, wall = present.cpu_seconds / released.cpu_seconds, present.seconds / released.seconds
    return f"{cpu:.2f} times the release's CPU time, {wall:.2f} times its wall time"


def run(scratch: Path, repeats: int, load_repeats: int) -> None:
    sources = Release(Path(tempfile.mkdtemp(dir=scratch)), REVIEW_COMMIT).place, ROOT
    sides = [Campaign(scratch, source, repeats) for source in sources]
    tasks = {
        "first load": (load_repeats, Campaign.first_load),
        "a night with one new file": (repeats, Campaign.night),
        "a night with none": (repeats, Campaign.quiet_night),
    }
    for name, (count, task) in tasks.items():
        released, present = paired(count, *(partial(task, side) for side in sides))
        stores = [f"store {side.store_mb():.0f} MB" for side in sides]
        print_row(f"{name}: the release", released, stores[0])
        ratio = times_the_release(present, released)
        print_row("the same: this checkout", present, f"{stores[1]}; {ratio}")
