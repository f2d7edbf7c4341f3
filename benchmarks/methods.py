"""Every method on every real record: python -m benchmarks.methods ../shared/data

Each method judges single windows, but the ensemble's models have learnt from the earlier ones.
The records are real and the losses injected.
"""

import argparse
import tomllib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from anemo_pipeline.engine.in_memory import examine, with_ensemble
from anemo_pipeline.evaluation.faults import Fault, FaultType, inject
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.methods.evidence import WindowEvidence
from anemo_pipeline.methods.registry import METHODS
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.training import plan_training
from benchmarks.masts import FARM, MASTS, ground, read_record

NETWORK = "masked_aann"
HEALTHY = 0
SIZES_PCT = {**dict.fromkeys(MASTS, (1, 2, 3)), FARM: (3, 5)}


@dataclass(eq=False)
class Tally:
    """One method on one record: by size of loss, whether each case was flagged."""

    flagged: dict[int, list[bool]] = field(default_factory=lambda: defaultdict(list))
    by_cup: dict[tuple[str, int], list[bool]] = field(default_factory=lambda: defaultdict(list))
    neighbour_blamed: list[bool] = field(default_factory=list)

    def share_pct(self, size_pct: int) -> float:
        return 100 * float(np.mean(self.flagged[size_pct] or [0]))


def flagged_cups(found: WindowEvidence, method: str, cups: frozenset[str]) -> frozenset[str]:
    """A label that names no sensor stands for all."""
    named = {one.sensor for one in found.labels.get(method, ()) if one.status == "degraded"}
    return cups if None in named else cups & named


def unseen_cases(record: HealthyRecord) -> list[tuple[int, str]]:
    """Each healthy window of each anemometer, but for the baseline of one that was put up late."""
    plan = plan_training(record.site.settings.method(NETWORK), record.site)
    learnt = {slot.start for slot in plan.slots()}
    return [
        (index, cup)
        for index, cups in record.healthy.items()
        if record.windows[index].info.start not in learnt
        for cup in sorted(cups)
    ]


def drawn_cases(record: HealthyRecord, count: int, seed: int) -> list[tuple[int, str]]:
    cases = unseen_cases(record)
    return [cases[place] for place in np.random.default_rng(seed).permutation(len(cases))[:count]]


def measure(
    record: HealthyRecord, sizes: Sequence[int], cases: int, seed: int, at_once: int = 1
) -> dict[str, Tally]:
    """With several faults `at_once`, a case counts as found only if all of them are."""
    evidence = with_ensemble(record.site, record.models, record.evidence)
    tallies = {method: Tally() for found in evidence for method in found.labels}
    for index, cup in unseen_cases(record):
        for method, tally in tallies.items():
            said = flagged_cups(evidence[index], method, record.healthy[index])
            tally.flagged[HEALTHY].append(cup in said)
    random = np.random.default_rng(seed)
    for index, cup in drawn_cases(record, cases, seed):
        window, others = record.windows[index], sorted(record.healthy[index] - {cup})
        cups = {cup, *(others[place] for place in random.permutation(len(others))[: at_once - 1])}
        for size in sizes:
            fault = Fault(FaultType("loss", size), (*cups,), window.info.start, window.info.end)
            faulty = inject(window.record, fault)
            found = examine(window, record.site.settings, record.models, faulty)
            found = with_ensemble(record.site, record.models, [*record.evidence[:index], found])[-1]
            for method, tally in tallies.items():
                said = flagged_cups(found, method, record.healthy[index])
                tally.flagged[size].append(cups <= said)
                tally.by_cup[cup, size].append(cups <= said)
                tally.neighbour_blamed.append(bool(said - cups))
    return tallies


def table(results: Mapping[str, Mapping[str, Tally]]) -> Iterator[list[str]]:
    """A cell is the share found at each size, then the share of healthy windows flagged."""
    counts = {name: next(iter(tallies.values())).flagged for name, tallies in results.items()}
    windows = {name: len(flagged[HEALTHY]) for name, flagged in counts.items()}
    masts = [name for name in results if name != FARM]
    yield ["method", *results, "masts pooled"]
    for method in METHODS:
        cells = [
            _cell({name: (results[name].get(method), windows[name]) for name in names})
            for names in (*([name] for name in results), masts)
        ]
        if any(cells):
            yield [f"`{method}`", *cells]
    yield ["cases (healthy windows)", *(f"{len(counts[n][3])} ({windows[n]})" for n in results), ""]


def _cell(records: Mapping[str, tuple[Tally | None, int]]) -> str:
    """Records count by their healthy windows. Where a method does not fit, it finds nothing."""
    if not any(tally for tally, _ in records.values()):
        return ""
    tallies, windows = zip(*records.values(), strict=True)
    false, *found = (
        np.average([(tally or Tally()).share_pct(size) for tally in tallies], weights=windows)
        for size in (HEALTHY, *SIZES_PCT[next(iter(records))])
    )
    return f"{' / '.join(f'{share:.0f}' for share in found)} ({false:.1f})"


def network_remarks(name: str, tally: Tally) -> str:
    worst = [
        min((100 * np.mean(found), cup) for (cup, of), found in tally.by_cup.items() if of == size)
        for size in SIZES_PCT[name]
    ]
    return (
        f"{name}: {NETWORK} flags a healthy neighbour in "
        f"{100 * np.mean(tally.neighbour_blamed):.1f} % of the cases. Its worst anemometers: "
        + " / ".join(f"{share:.0f} ({cup})" for share, cup in worst)
    )


def print_markdown(rows: Sequence[Sequence[str]]) -> None:
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print(f"| {' | '.join(row)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {', '.join(SIZES_PCT)}")
    parser.add_argument("--records", nargs="+", choices=SIZES_PCT, default=list(SIZES_PCT))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--cases", type=int, default=180, help="at most, on each record")
    parser.add_argument("--at-once", type=int, default=1, help="faulty anemometers in each case")
    parser.add_argument("--settings", type=tomllib.loads, default={}, help="as in site.toml")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--cache", type=Path, help="a folder for the parsed records")
    options = parser.parse_args()
    settings = SiteSettings(methods=options.methods, **options.settings)
    results = {}
    for name in options.records:
        record = ground(name, read_record(options.data, name, options.cache), settings)
        sizes = SIZES_PCT[name]
        results[name] = measure(record, sizes, options.cases, options.seed, options.at_once)
        if NETWORK in results[name]:
            print(network_remarks(name, results[name][NETWORK]), flush=True)
    print_markdown(list(table(results)))


if __name__ == "__main__":
    main()
