"""What do wrong events cost? python -m benchmarks.many_errors ../shared/data

Two to four logging errors are put into a real record at once, and half of them are put right later.
It counts the sound values that are then flagged, and so may be corrected, but were not before.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from anemo_pipeline.evaluation.change_placement import plan_changes
from anemo_pipeline.evaluation.changes import Change, ChangeType, apply_change
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.evaluation.rerun import Rerun, untouched
from anemo_pipeline.methods.verdict.flagged_spans import flagged_spans
from anemo_pipeline.record import DAY, BoolArray, Record, within_spans
from anemo_pipeline.settings import SiteSettings
from benchmarks.masts import MASTS, ground, read_record

KINDS = [
    one
    for one in ChangeType
    if one.kind in ("vane_turned", "clock_offset", "channels_swapped", "unit_changed", "filled_gap")
]
LENGTH, ONSETS_WITHIN = 60 * DAY, 25
HARMFUL_VALUES = 100


def with_errors(
    whole: Record, changes: Sequence[Change], random: np.random.Generator
) -> tuple[Record, dict[str, BoolArray], list[str]]:
    """The record, each sensor's wrong rows, and the errors in words."""
    wrong, told = {one.name: np.zeros(len(whole), dtype=bool) for one in whole.sensors}, []
    for change in changes:
        end = (
            change.start + random.integers(3 * 24, 20 * 24) * DAY // 24
            if random.random() < 0.5
            else whole.times[-1] + 1
        )
        end = change.start + change.pause if change.type.kind == "filled_gap" else end
        rows, changed = (
            within_spans(whole.times, [(change.start, end)]),
            apply_change(whole, change),
        )
        channels = {
            k: np.where(rows, changed.channels[k], v)
            for k, v in whole.channels.items()
            if k[0] in change.sensors
        }
        whole = replace(whole, channels={**whole.channels, **channels})
        for sensor in change.sensors:
            wrong[sensor] |= rows
        told.append(
            f"{change.type}, {change.sensors[:4]}, {change.start} to {end}, {change.size:.1f}"
        )
    return whole, wrong, told


def flagged(run: Rerun, sensor: str) -> BoolArray:
    own = (
        one
        for one in flagged_spans(run.judgement)
        if one["sensor"] == sensor and one["reason"] != "icing"
    )
    spans = [(one["start_time"], one["end_time"] or run.end) for one in own]
    return within_spans(run.rows.times, spans) & (run.rows.times < run.end)


def harm(record: HealthyRecord, seed: int) -> tuple[int, list[str]]:
    """The count of sound values that are flagged, and the errors in words."""
    random = record.generator(seed)
    drawn = plan_changes(record, 1, seed, LENGTH, KINDS)
    first = drawn[random.integers(len(drawn))].start
    sound = {one.name for one in record.healthy_throughout(first, first + LENGTH)}
    fitting = [
        drawn[at] for at in random.permutation(len(drawn)) if sound >= set(drawn[at].sensors)
    ]
    changes = [
        replace(one, start=first + random.integers(ONSETS_WITHIN * 24) * DAY // 24)
        for one in fitting[: random.integers(2, 5)]
    ]
    rows, wrong, told = with_errors(
        record.whole, sorted(changes, key=lambda one: one.start), random
    )
    before = untouched(record, first + LENGTH)
    after = before.with_rows(rows, first)
    count = sum(
        int(
            (
                flagged(after, name) & ~flagged(before, name) & ~wrong[name] & np.isfinite(values)
            ).sum()
        )
        for (name, statistic), values in record.whole.channels.items()
        if statistic == "mean"
    )
    found = [*after.events_beyond(before), *after.cup_episodes_beyond(before, first)]
    return count, told + [
        f"found {one.kind}, {one.sensor}, {one.start} to {one.end}" for one in found
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {', '.join(MASTS)}")
    parser.add_argument(
        "--masts", nargs="+", choices=MASTS, default=[m for m in MASTS if m != "nrel-m5"]
    )
    parser.add_argument("--records", type=int, default=10, help="made from each mast")
    parser.add_argument("--seed", type=int, default=3000)
    parser.add_argument("--cache", type=Path, help="a folder for the parsed records")
    parser.add_argument("--misses", action="store_true", help="list the errors of harmed records")
    options = parser.parse_args()
    counts, settings = [], SiteSettings(methods=["sector_ratio"])
    for name in options.masts:
        record = ground(
            name, read_record(options.data, name, options.cache), settings, verdict_only=True
        )
        for case in range(options.records):
            count, told = harm(record, options.seed + case)
            counts.append(count)
            if options.misses and count > HARMFUL_VALUES:
                print(f"{name}, seed {options.seed + case}: {count}", *told, sep="\n    ")
    print(
        f"{sum(count > HARMFUL_VALUES for count in counts)} of {len(counts)} records have over "
        f"{HARMFUL_VALUES} sound values flagged. "
        f"The median is {np.median(counts):.0f}, and the most {max(counts)}."
    )


if __name__ == "__main__":
    main()
