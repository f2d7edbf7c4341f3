"""The verdict on real masts against its targets: python -m benchmarks.diagnosis ../shared/data

This prints, for use while developing. accuracy.py writes the chief figures into the manual.
"""

import argparse
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from anemo_pipeline.cli.tables import print_rows
from anemo_pipeline.engine.in_memory import judge
from anemo_pipeline.evaluation.change_placement import plan_changes
from anemo_pipeline.evaluation.change_trials import try_change, try_changes
from anemo_pipeline.evaluation.changes import Change, ChangeType
from anemo_pipeline.evaluation.faults import Fault, FaultType
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.evaluation.lasting import plan_lasting, try_lasting
from anemo_pipeline.evaluation.measures import (
    Measurement,
    Trial,
    select,
    summarise,
    summarise_trials,
)
from anemo_pipeline.evaluation.placement import FAULT_DAYS, plan_faults
from anemo_pipeline.evaluation.studies import EVENT_SPAN, LASTING_SPAN, Study
from anemo_pipeline.evaluation.tables import Table, figure, lay_out
from anemo_pipeline.evaluation.trials import (
    NO_FAULT,
    VERDICT,
    Outcome,
    try_fault,
    untouched_outcomes,
)
from anemo_pipeline.methods.evidence import Episode, Event, Judgement
from anemo_pipeline.record import DAY
from anemo_pipeline.settings import SiteSettings
from benchmarks.masts import FARM, MASTS, VARIANTS, ground, read_record, varied
from benchmarks.statements import real_fault_table, statement_table

MEASURES = ("healthy", "loss", "lasting", "events", "later-wear")
POOLED = "pooled"
HEALTHY_FLAGGED = "healthy windows flagged, %"
JUDGED = "windy windows with a verdict, %"
ONE_EPISODE = "lasting wear is one episode, %"
NAMED = "events named and dated, %"
FALSE_EPISODES = "false cup episodes per event"
TURN_SIZED = "vane turns within 3 degrees, %"
WEAR_AFTER = "2 % loss found after an event, %"
WEAR_ALONE = "the same loss with no event, %"


@dataclass(frozen=True)
class Trials:
    """`losses` counts 30-day faults of each size on a mast; `cases` those of each other type."""

    seed: int
    losses: int
    cases: int
    measures: Sequence[str] = MEASURES
    sizes_pct: Sequence[float] = (1, 2, 3)
    changes: Sequence[ChangeType] = tuple(ChangeType)


@dataclass(eq=False)
class Results:
    untouched: Judgement
    outcomes: list[Outcome] = field(default_factory=list)
    lasting: list[Trial] = field(default_factory=list)
    events: list[Trial] = field(default_factory=list)

    def measurements(self) -> list[Measurement]:
        return [m for m in summarise(self.outcomes) if m.method == VERDICT]


def measure(record: HealthyRecord, trials: Trials) -> Results:
    results = Results(judge(record.site, record.models, record.evidence))
    if "healthy" in trials.measures:
        results.outcomes += untouched_outcomes(record)
    if "loss" in trials.measures:
        losses = [FaultType("loss", size) for size in trials.sizes_pct]
        for fault in plan_faults(record, trials.losses, trials.seed, losses):
            results.outcomes += try_fault(record, fault)
    if "lasting" in trials.measures:
        faults = plan_lasting(record, trials.cases, trials.seed, LASTING_SPAN * FAULT_DAYS * DAY)
        results.lasting = [try_lasting(record, fault) for fault in faults]
    if {"events", "later-wear"} & set(trials.measures):
        length = EVENT_SPAN * FAULT_DAYS * DAY
        changes = plan_changes(record, trials.cases, trials.seed, length, trials.changes)
        if "later-wear" in trials.measures:
            results.events = try_changes(record, changes, length)
        else:
            results.events = [try_change(record, one, length, later_wear=False) for one in changes]
    return results


def pooled(results: Mapping[str, Results]) -> Results:
    return Results(
        Judgement([], []),
        [one for mast in results.values() for one in mast.outcomes],
        [one for mast in results.values() for one in mast.lasting],
        [one for mast in results.values() for one in mast.events],
    )


def mast_table(results: Mapping[str, Results], title: str = "Each mast") -> Table:
    """A column for each mast. A cell's count follows its figure."""
    rows: dict[str, dict[str, str]] = defaultdict(dict)
    for name, one in results.items():
        for row, found in headline_figures(one).items():
            rows[row][name] = with_count(found)
    cells = [[row, *(said.get(name, "") for name in results)] for row, said in rows.items()]
    return Table(f"{title}: figure (n)", ["measure", *results], cells)


def with_count(found: Measurement) -> str:
    return f"{figure(found)} ({found.count})"


def headline_figures(results: Results) -> dict[str, Measurement]:
    return {row: found for row, found in _headline_figures(results) if found}


def _headline_figures(results: Results) -> Iterator[tuple[str, Measurement | None]]:
    windows = results.measurements()
    lasting, events = summarise_trials(results.lasting), summarise_trials(results.events)
    turns = summarise_trials([one for one in results.events if "vane" in one.test])
    for test in dict.fromkeys(m.test for m in windows if m.test != NO_FAULT):
        yield f"{test}: windows found, %", select(windows, VERDICT, test, "flagged_pct")
    for row, among, test, name in (
        ("2 % loss: a neighbour blamed, %", windows, "2 % loss", "neighbour_blamed_pct"),
        ("2 % loss: in the 95 % interval, %", windows, "2 % loss", "loss_in_interval_pct"),
        (HEALTHY_FLAGGED, windows, NO_FAULT, "flagged_pct"),
        (JUDGED, windows, NO_FAULT, "judged_in_wind_pct"),
        (ONE_EPISODE, lasting, "all", "one_episode_pct"),
        ("its loss is in the 95 % interval, %", lasting, "all", "loss_in_interval_pct"),
        (NAMED, events, "all", "named_and_dated_pct"),
        (FALSE_EPISODES, events, "all", "false_episodes"),
        (TURN_SIZED, turns, "all", "within_3_degrees_pct"),
        (WEAR_AFTER, events, "all", "wear_found_after_pct"),
        (WEAR_ALONE, events, "all", "wear_found_alone_pct"),
    ):
        yield row, select(among, VERDICT, test, name)


def detail_tables(results: Results) -> list[Table]:
    return [
        *lay_out(Study.LASTING_WEAR, summarise_trials(results.lasting)),
        *lay_out(Study.EVENTS, summarise_trials(results.events)),
    ]


def print_tables(tables: Sequence[Table]) -> None:
    for table in tables:
        if table.rows:
            print(f"\n{table.title}")
            print_rows(table.columns, table.rows)


def _print_misses(name: str, results: Results) -> None:
    print(f"\n{name}, untouched:")
    for found in (*results.untouched.events, *results.untouched.episodes):
        if found.kind != "icing":
            print("   ", _brief(found))
    for trial in (*results.lasting, *results.events):
        (right,) = trial.values.get("one_episode_pct") or trial.values["named_and_dated_pct"]
        if not right or any((*trial.values["false_episodes"], *trial.values["wrongly_named_pct"])):
            print(f"{name}, {'also said' if right else 'missed'}: {_case(trial.injected)}")
            for found in (*trial.events, *trial.episodes):
                print("   ", _brief(found))


def _case(injected: object) -> str:
    if isinstance(injected, Fault):
        return f"{injected.type.name}, {injected.sensors[0]}, {injected.start}"
    assert isinstance(injected, Change)
    sensors = "; ".join(injected.sensors[:3])
    told = f"{injected.type}, {sensors}, {injected.start}, {injected.size:.1f}"
    if injected.type.kind == "exposure_changed":
        return f"{told}, sector {injected.sector_deg[0]:.0f}, {injected.sector_deg[1]:.0f} wide"
    return f"{told}, for {injected.pause.astype('timedelta64[h]')}" if injected.pause else told


def _brief(found: Event | Episode) -> str:
    size = found.size if isinstance(found, Event) else found.loss_pct
    return f"{found.kind} {found.sensor}, {found.start} to {found.end}, {size:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {', '.join(MASTS)}")
    parser.add_argument("--masts", nargs="+", choices=[*MASTS, FARM], default=MASTS)
    parser.add_argument("--measures", nargs="+", choices=MEASURES, default=MEASURES[:-1])
    parser.add_argument(
        "--seed", type=int, default=1, help="constants are chosen on those below 100"
    )
    parser.add_argument("--losses", type=int, default=12, help="30-day losses of each size")
    parser.add_argument("--sizes", nargs="+", type=float, default=[2], help="of those, in %%")
    parser.add_argument("--cases", type=int, default=2, help="of each shape of wear, and event")
    parser.add_argument("--events", nargs="+", default=[""], help="parts of the types' names")
    parser.add_argument("--members", nargs="+", default=SiteSettings().members)
    parser.add_argument("--variant", choices=VARIANTS)
    parser.add_argument("--misses", action="store_true", help="list findings, and each miss")
    parser.add_argument("--cache", type=Path, help="a folder for the parsed records")
    parser.add_argument("--quick", action="store_true", help="6 losses, and 1 case of the rest")
    options = parser.parse_args()
    if options.quick:
        options.losses, options.cases = 6, 1
    changes = [kind for kind in ChangeType if any(part in kind for part in options.events)]
    trials = Trials(
        options.seed, options.losses, options.cases, options.measures, options.sizes, changes
    )
    results, settings = {}, SiteSettings(methods=options.members)
    for name in options.masts:
        began = time.process_time()
        record = varied(read_record(options.data, name, options.cache), options.variant)
        results[name] = measure(ground(name, record, settings, verdict_only=True), trials)
        print(f"{name}: {time.process_time() - began:.0f} s of CPU", file=sys.stderr)
    together = pooled(results)
    tables = [mast_table({**results, POOLED: together}), *detail_tables(together)]
    untouched = {name: one.untouched for name, one in results.items()}
    tables += [real_fault_table(untouched), statement_table(untouched)]
    for name, one in results.items() if options.misses else ():
        _print_misses(name, one)
        tables += [
            replace(table, title=name)
            for table in lay_out(Study.INJECTED_FAULTS, one.measurements())
            if "each anemometer" in table.title
        ]
    print_tables(tables)


if __name__ == "__main__":
    main()
