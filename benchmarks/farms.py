"""How well turbines are judged, on two real farms. See docs/farms.md.

Constants were chosen on SDWPF's turbines 49 to 72. Those from 73 to 96 are for reporting.
"""

import pickle
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from anemo_pipeline.engine.in_memory import judge, read_site
from anemo_pipeline.evaluation.faults import Fault, FaultType, inject
from anemo_pipeline.evaluation.healthy_record import joined
from anemo_pipeline.methods.evidence import Judgement, WindowEvidence
from anemo_pipeline.methods.window import WINDOW_LENGTH, Window
from anemo_pipeline.record import DAY, Record
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord, with_record
from benchmarks.masts import as_site

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
FILES = {
    "49-72": "sdwpf/turbines-49-72.csv.gz",
    "73-96": "sdwpf/turbines-73-96.csv.gz",
    "la-haute-borne": "la-haute-borne/scada-2014.csv.gz",
}
FAULT_WINDOWS = 6
WINTER_MONTHS = (11, 12, 1, 2)
FLAGGED = ("degraded", "failed")
# A farm of over 20 turbines has no networks by default, so none is tried on the small one either.
SETTINGS = SiteSettings(methods=("sector_ratio",))

app = typer.Typer(help=__doc__, add_completion=False)


@dataclass(frozen=True, eq=False)
class Farm:
    """`labels` has a row for each turbine and window after the baseline, if there are any."""

    site: SiteRecord
    windows: Sequence[Window]
    labels: pd.Series | None

    @property
    def turbines(self) -> list[str]:
        return sorted({s.name for one in self.windows for s in one.record.of_kind("anemometer")})

    @cached_property
    def evidence(self) -> list[WindowEvidence]:
        return [examined(window, window.record) for window in self.windows]

    @cached_property
    def untouched(self) -> pd.DataFrame:
        """The verdicts after the baseline."""
        table = verdicts(judge(self.site, {}, self.evidence))
        table = table[table.index.get_level_values("start") >= self.site.rules.baseline_end]
        return table if self.labels is None else table.join(self.labels)

    def alone(self, turbine: str) -> "Farm":
        def own(record: Record) -> Record:
            sensors = tuple(sensor for sensor in record.sensors if sensor.turbine == turbine)
            return replace(record, sensors=sensors).without_empty_channels()

        return replace(self, windows=[replace(w, record=own(w.record)) for w in self.windows])

    def is_fit(self, turbine: str, first: int) -> bool:
        """For a fault: no gap, and no label of a real one from the window before it on."""
        starts = [one.info.start for one in self.windows[first - 1 : first + FAULT_WINDOWS]]
        if starts[0] < self.site.rules.baseline_end:
            return False
        if starts[-1] - starts[0] != FAULT_WINDOWS * WINDOW_LENGTH or len(starts) <= FAULT_WINDOWS:
            return False
        if self.labels is None:
            return True
        labels = [self.labels.get((turbine, start)) for start in starts]
        return set(labels) <= {"clean", "unclear"} and 2 * labels.count("clean") > len(labels)

    def plan(self, stride: int, at_once: int, seed: int = 0) -> Iterator[tuple[int, list[str]]]:
        """The window in which faults begin, and their turbines. The least used go first."""
        random = np.random.default_rng(seed)
        used = dict.fromkeys(random.permutation(self.turbines).tolist(), 0)
        for first in range(1, len(self.windows), stride):
            fit = [turbine for turbine in used if self.is_fit(turbine, first)]
            if victims := sorted(fit, key=used.__getitem__)[:at_once]:
                used |= {turbine: used[turbine] + 1 for turbine in victims}
                yield first, victims

    def tried(self, kind: FaultType, first: int, victims: Sequence[str]) -> pd.DataFrame:
        """The verdicts on the victims in the five whole windows of a fault."""
        start = self.windows[first].info.start + DAY * 5 // 2
        fault = Fault(kind, tuple(victims), start, start + FAULT_WINDOWS * WINDOW_LENGTH)
        changed = self.windows[first : first + FAULT_WINDOWS]
        evidence = self.evidence[:first] + [examined(w, inject(w.record, fault)) for w in changed]
        table = verdicts(judge(self.site, {}, evidence))
        table = table.loc[[(name, one.info.start) for name in victims for one in changed[1:]]]
        return table.assign(untouched=self.untouched["flagged"])


def examined(window: Window, record: Record) -> WindowEvidence:
    window = replace(window, info=replace(window.info, sensors=record.sensors))
    window, spells = with_record(window, record, SETTINGS.conditions)
    return WindowEvidence(window.info, spells, {}, {}, lambda: record)


def verdicts(judgement: Judgement) -> pd.DataFrame:
    rows = [(v.sensor, v.window.start, v.status, v.loss_pct, v.reason) for v in judgement.verdicts]
    table = pd.DataFrame(rows, columns=["turbine", "start", "status", "loss_pct", "reason"])
    return table.assign(flagged=table["status"].isin(FLAGGED)).set_index(["turbine", "start"])


def load(name: str, cache: Path | None) -> Farm:
    kept = cache and cache / f"{name}.pickle"
    if kept and kept.exists():
        record = pickle.loads(kept.read_bytes())
    else:
        with tempfile.TemporaryDirectory() as folder:
            source = SHARED / FILES[name]
            (Path(folder) / source.name).write_bytes(source.read_bytes())
            site = read_site(Path(folder), SETTINGS)[0]
        record = joined([site.merged(slot).record for slot in site.slots])
        if kept:
            kept.write_bytes(pickle.dumps(record))
    site = as_site(record, SETTINGS)
    labels = None
    if FILES[name].startswith("sdwpf"):
        table = pd.read_csv(SHARED / "sdwpf" / "window-labels.txt", dtype={"turbine": str})
        table["start"] = pd.to_datetime(table["window_start"])
        labels = table.set_index(["turbine", "start"])["label"]
    return Farm(site, [site.window(slot) for slot in site.slots], labels)


def say(what: str, marks: pd.Series) -> None:
    print(f"{what:<52}{marks.sum():>5} /{len(marks):>5} {100 * marks.mean():6.1f} %", flush=True)


def say_untouched(table: pd.DataFrame) -> None:
    if "label" in table:
        for label in ("low", "high", "clean"):
            say(f"labelled {label}, flagged", table["flagged"][table["label"] == label])
        winter = pd.DatetimeIndex(table.index.get_level_values("start")).month.isin(WINTER_MONTHS)
        clean = table["label"] == "clean"
        say("labelled clean in winter, flagged", table["flagged"][clean & winter])
    else:
        say("untouched, flagged", table["flagged"])
    undecided = table["status"] == "insufficient_data"
    say("insufficient_data", undecided)
    say("turbines never judged", undecided.groupby("turbine").all())


def say_found(kind: FaultType, trials: Sequence[pd.DataFrame]) -> None:
    table = pd.concat(trials)
    say(f"injected {kind.name}, found", table["flagged"])
    say("  the same windows untouched, flagged", table["untouched"])


Name = Annotated[str, typer.Argument(help=", ".join(FILES))]
Cache = Annotated[Path | None, typer.Option(help="A folder that keeps the parsed records.")]


@app.command()
def together(name: Name, cache: Cache = None, quick: bool = False) -> None:
    """A whole farm: the labels, and 30-day faults in one turbine of every eight at a time."""
    farm = load(name, cache)
    say_untouched(farm.untouched)
    plan = list(farm.plan(6 if quick else 2, max(len(farm.turbines) // 8, 1)))
    kinds = [FaultType("loss", 5), FaultType("loss", 3), FaultType("gain", 5)]
    for kind in kinds[: 2 if quick else None]:
        say_found(kind, [farm.tried(kind, first, victims) for first, victims in plan])


@app.command()
def alone(name: Name, cache: Cache = None, quick: bool = False) -> None:
    """Each turbine as a site of its own."""
    farm, kind = load(name, cache), FaultType("loss", 8)
    tables, trials = [], []
    for place, turbine in enumerate(farm.turbines[:: 3 if quick else 1]):
        lone = farm.alone(turbine)
        tables.append(lone.untouched)
        fit = [first for first in range(1, len(lone.windows)) if lone.is_fit(turbine, first)]
        trials += [lone.tried(kind, first, [turbine]) for first in fit[place % 4 :: 8]]
    say_untouched(pd.concat(tables))
    say_found(kind, trials)


if __name__ == "__main__":
    app()
