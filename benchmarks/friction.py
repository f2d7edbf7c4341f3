"""Worn bearings injected into real masts: python -m benchmarks.friction ../shared/data

Each case makes one sound cup follow reading² = wind² - stall² for 60 days.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from anemo_pipeline.engine.in_memory import judge
from anemo_pipeline.evaluation.faults import Fault, FaultType, inject
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.evaluation.placement import plan_faults
from anemo_pipeline.evaluation.rerun import untouched
from anemo_pipeline.record import has_cups
from benchmarks.masts import MASTS, ground, read_record
from benchmarks.methods import print_markdown
from benchmarks.statements import is_known

DAYS, STALLS_M_S = 60, (0.8, 1.3)


def tried(record: HealthyRecord, fault: Fault) -> tuple[list[bool], list[float]]:
    """Whether each whole window is flagged; and the stated bias of the mean over the true one."""
    (cup,), worn = fault.sensors, inject(record.whole, fault)
    after = untouched(record, fault.end).with_rows(worn, fault.start)
    rows = (worn.times >= fault.start) & (worn.times < fault.end)
    read, true = (np.nanmean(one.channels[cup, "mean"][rows]) for one in (worn, record.whole))
    own = [one for one in after.cup_episodes(fault.start) if one.sensor == cup and one.shape]
    stated = [one.mean_bias_pct / (100 * (1 - read / true)) for one in own[-1:]]
    return after.flagged(cup, fault.start), stated


def cells(name: str, record: HealthyRecord, cases: int, seed: int) -> Iterator[str]:
    found, biases = defaultdict(list), []
    kinds = [FaultType("friction", stall) for stall in STALLS_M_S]
    for fault in plan_faults(record, cases, seed, kinds, DAYS):
        flagged, stated = tried(record, fault)
        found[fault.type] += flagged
        biases += stated
    yield from (f"{100 * np.mean(found[kind]):.0f}" for kind in kinds)
    close = sum(abs(bias - 1) <= 0.2 for bias in biases)
    yield f"{np.median(biases):.1f}; {close} of {len(biases)}" if biases else ""
    episodes = judge(record.site, record.models, record.evidence).episodes
    false = sum(one.shape == "drag" and not is_known(name, one) for one in episodes)
    cups = {cup.name for cup in record.anemometers if has_cups(cup)}
    yield f"{false} in {sum(len(cups & sound) for sound in record.healthy.values()) / 73:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {', '.join(MASTS)}")
    parser.add_argument("--masts", nargs="+", choices=MASTS, default=MASTS)
    parser.add_argument("--cases", type=int, default=6, help="of each stall speed, on each mast")
    parser.add_argument("--seed", type=int, default=3000)
    parser.add_argument("--cache", type=Path, help="a folder for the parsed records")
    options = parser.parse_args()
    found = (f"stall {stall:g} m/s: windows found, %" for stall in STALLS_M_S)
    bias = "stated bias of the mean over the true: median; within a fifth"
    rows = [["mast", *found, bias, "false findings, in sound cup-years"]]
    for name in options.masts:
        record = ground(name, read_record(options.data, name, options.cache), verdict_only=True)
        rows.append([name, *cells(name, record, options.cases, options.seed)])
    print_markdown(rows)


if __name__ == "__main__":
    main()
