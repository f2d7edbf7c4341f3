"""Rewrite the tables in docs/accuracy.md: python -m benchmarks.accuracy ../shared/data"""

import argparse
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from anemo_pipeline.evaluation.challenge import score_simulation, simulate
from anemo_pipeline.evaluation.cleaning_file import (
    agreement,
    condition_episodes,
    iced_rows,
    read_cleaning_file,
)
from anemo_pipeline.evaluation.measures import Measurement, Trial, select, summarise_trials
from anemo_pipeline.evaluation.studies import Study
from anemo_pipeline.evaluation.tables import Table, lay_out
from anemo_pipeline.evaluation.trials import NO_FAULT, VERDICT
from anemo_pipeline.record import Record
from anemo_pipeline.settings import SiteSettings
from benchmarks import methods
from benchmarks.diagnosis import (
    HEALTHY_FLAGGED,
    JUDGED,
    POOLED,
    Results,
    Trials,
    headline_figures,
    measure,
    pooled,
)
from benchmarks.masts import M5_2016, MASTS, as_site, ground, read_record, varied
from benchmarks.statements import is_known, real_fault_table

PAGE = Path(__file__).resolve().parents[1] / "docs" / "accuracy.md"
# Development keeps to seeds below 100.
SEED = 3000
# Beside the 2 % that every mast gets.
OTHER_LOSS_PCT = {"brightwind-mast": 1, "breeze-mast": 3}
POORER_MASTS = ("brightwind-mast", "breeze-mast", "risoe")
LASTING_COLUMNS = {
    "one_episode_pct": "one episode",
    "loss_in_interval_pct": "its loss is in the 95 % interval",
    "wrongly_named_pct": "a wrong event",
}
EVENT_COLUMNS = {
    "named_and_dated_pct": "named and dated",
    "wrongly_named_pct": "a wrong event",
    "wear_found_after_pct": "later wear found",
    "wear_found_alone_pct": "the same with no event",
}
AANN_CASES = 60
AANN_VARIANTS: dict[str, dict[str, Any]] = {
    "as published": {},
    "PCA": {"models": {"kind": "pca"}},
    "kernel PCA": {"models": {"kind": "kernel_pca"}},
    "best model": {"weighted_residuals": {"best_models": 1}},
    "best two models": {"weighted_residuals": {"best_models": 2}},
    "Gaussian mixture": {"figures_of_merit": {"clustering": "gaussian_mixture"}},
}


@dataclass(frozen=True)
class Records:
    data: Path
    cache: Path | None
    seed: int

    def read(self, name: str) -> Record:
        return read_record(self.data, name, self.cache)

    @cached_property
    def results(self) -> dict[str, Results]:
        results = {}
        for name in MASTS:
            record = ground(name, self.read(name), verdict_only=True)
            sizes = (2, OTHER_LOSS_PCT[name]) if name in OTHER_LOSS_PCT else (2,)
            results[name] = measure(record, Trials(self.seed, losses=18, cases=2, sizes_pct=sizes))
            print(f"{name} is measured: {time.process_time():.0f} s of CPU", file=sys.stderr)
        return results


def rounded(found: Measurement | None) -> str:
    """Only healthy windows are many enough for a decimal, and only where few are flagged."""
    if found is None:
        return ""
    return f"{found.value:.{int(found.test == NO_FAULT and found.value < 3)}f}"


def mast_tables(records: Records) -> Sequence[Table]:
    results = {**records.results, POOLED: pooled(records.results)}
    figures = [headline_figures(one) for one in results.values()]
    together = figures[-1]
    found = sorted(row for row in together if row.endswith("windows found, %"))
    details = [row for row in together if row.startswith("2 % loss: ") and row not in found]
    rows = [
        [row.removesuffix(", %"), str(together[row].count), *(rounded(f.get(row)) for f in figures)]
        for row in (*found, HEALTHY_FLAGGED, JUDGED, *details)
    ]
    return [Table("Shares of windows, %", ["measure", "n", *results], rows)]


def kind_tables(records: Records) -> Sequence[Table]:
    def table(kind: str, trials: Sequence[Trial], columns: Mapping[str, str]) -> Table:
        found = summarise_trials(trials)
        rows = [
            [test, *(rounded(select(found, VERDICT, test, one)) for one in columns)]
            for test in dict.fromkeys(one.test for one in found)
        ]
        title = f"{kind}: {len(trials) // (len(rows) - 1)} cases of each on the six masts, %"
        return Table(title, ["put in", *columns.values()], rows)

    results = pooled(records.results)
    return [
        table("Lasting wear", results.lasting, LASTING_COLUMNS),
        table("Events", results.events, EVENT_COLUMNS),
    ]


def untouched_tables(records: Records) -> Sequence[Table]:
    judgements = {name: one.untouched for name, one in records.results.items()}
    later_m5 = ground(M5_2016, records.read(M5_2016), verdict_only=True)
    judgements[M5_2016] = measure(later_m5, Trials(SEED, 0, 0, ())).untouched
    return [real_fault_table(judgements)]


def poorer_tables(records: Records) -> Sequence[Table]:
    trials, rows = Trials(records.seed, 6, 0, ("healthy", "loss"), (3,)), []
    shown = ("3 % loss: windows found, %", HEALTHY_FLAGGED, JUDGED)
    for variant in ("no-vane", "hourly", "valley"):
        results = {
            name: measure(
                ground(name, varied(records.read(name), variant), verdict_only=True), trials
            )
            for name in POORER_MASTS
        }
        figures = headline_figures(pooled(results))
        rows.append([variant, *(rounded(figures[one]) for one in shown)])
    return [Table(f"Pooled over {', '.join(POORER_MASTS)}", ["as", *shown], rows)]


def condition_tables(records: Records) -> Sequence[Table]:
    def cells(name: str, variant: str | None) -> list[str]:
        episodes, record = condition_episodes(as_site(varied(records.read(name), variant)))
        failed = [one for one in episodes if one.kind == "failed"]
        unknown = sum(not is_known(name, one) for one in failed)
        iced = [one for one in episodes if one.kind == "icing"]
        summer = sum("06" <= str(one.start)[5:7] <= "08" for one in iced)
        return [
            f"{len(failed)} ({unknown})",
            f"{100 * iced_rows(episodes, record.times).mean():.1f}",
            str(summer),
        ]

    rows = [
        [name, *map(" / ".join, zip(cells(name, None), cells(name, "no-thermometer"), strict=True))]
        for name in MASTS
    ]
    columns = [
        "mast",
        "failures (not among the known)",
        "rows with ice, %",
        "icing episodes, June to August",
    ]
    entries = read_cleaning_file(records.data / "brightwind-mast" / "demo_cleaning_file.csv")
    return [
        Table("As logged / with the thermometers taken away", columns, rows),
        *lay_out(Study.CLEANING_FILE, agreement(as_site(records.read("brightwind-mast")), entries)),
    ]


def challenge_tables(records: Records) -> Sequence[Table]:
    scores = score_simulation(simulate(SEED), SiteSettings())
    measures = ("exact_match_pct", "bad_files_right_pct", "good_files_flagged_pct")
    tests = {"challenge_paired": "paired files", "challenge_shear": "shear files"}

    def cell(entry: str, test: str) -> str:
        found = (select(scores, entry, test, one) for one in measures)
        return " / ".join(rounded(one) for one in found if one)

    entries = dict.fromkeys(one.method for one in scores)
    rows = [[f"`{entry}`", *(cell(entry, test) for test in tests)] for entry in entries]
    title = "Exact matches / bad files right / good files flagged, %"
    return [Table(title, ["entry", *tests.values()], rows)]


def aann_tables(records: Records) -> Sequence[Table]:
    """Single windows, as in the table of all methods."""
    masts, sizes, rows = ("brightwind-mast", "breeze-mast"), (3, 6), []
    shear_files = list(simulate(SEED, paired_files=0))
    for variant, section in AANN_VARIANTS.items():
        settings = SiteSettings.model_validate({"methods": ["aann"], "aann": section})
        cells = []
        for mast in masts:
            record = ground(mast, records.read(mast), settings)
            tally = methods.measure(record, sizes, AANN_CASES, SEED)["aann"]
            false, *found = (tally.share_pct(size) for size in (methods.HEALTHY, *sizes))
            cells.append(f"{found[0]:.0f} / {found[1]:.0f} ({false:.0f})")
        scores = score_simulation(shear_files, settings)
        right = select(scores, "siegel", "challenge_shear", "exact_match_pct")
        rows.append([variant, *cells, rounded(right)])
    title = "Losses of 3 / 6 % found, and (healthy windows flagged), %"
    return [Table(title, ["variant", *masts, "simulated shear files right"], rows)]


BLOCKS: dict[str, Callable[[Records], Sequence[Table]]] = {
    "masts": mast_tables,
    "kinds": kind_tables,
    "untouched": untouched_tables,
    "poorer-masts": poorer_tables,
    "conditions": condition_tables,
    "challenge": challenge_tables,
    "aann-variants": aann_tables,
}


def markdown(table: Table) -> str:
    lines = [table.columns, ["---"] * len(table.columns), *table.rows]
    return f"**{table.title}**\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def with_block(page: str, name: str, text: str) -> str:
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    return page[: page.index(opening)] + f"{opening}\n{text}\n" + page[page.index(closing) :]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {', '.join(MASTS)}")
    parser.add_argument("--only", nargs="+", choices=BLOCKS, default=list(BLOCKS))
    parser.add_argument("--cache", type=Path, help="a folder for the parsed records")
    parser.add_argument("--page", type=Path, default=PAGE, help="a copy of the page to fill")
    parser.add_argument("--seed", type=int, default=SEED, help="of the verdict's faults and events")
    options = parser.parse_args()
    if missing := [name for name in MASTS if not (options.data / name).is_dir()]:
        parser.error(f"{options.data} lacks {', '.join(missing)}")
    records = Records(options.data, options.cache, options.seed)
    for name in options.only:
        began = time.process_time()
        with threadpool_limits(1):
            text = "\n\n".join(map(markdown, BLOCKS[name](records)))
        page = options.page.read_text("utf-8")
        options.page.write_text(with_block(page, name, text), "utf-8")
        print(f"{name}: {time.process_time() - began:.0f} s of CPU", file=sys.stderr)


if __name__ == "__main__":
    main()
