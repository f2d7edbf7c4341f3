"""Rewrite the tables in docs/accuracy.md: python -m benchmarks.accuracy ../shared/data"""

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from anemo_pipeline.evaluation.challenge import score_simulation, simulate
from anemo_pipeline.evaluation.cleaning_file import agreement, read_cleaning_file
from anemo_pipeline.evaluation.farm import compare_farm_models
from anemo_pipeline.evaluation.faults import FaultType
from anemo_pipeline.evaluation.healthy_record import Part
from anemo_pipeline.evaluation.measures import select
from anemo_pipeline.evaluation.studies import Plan, Study, evaluate_with_faults
from anemo_pipeline.evaluation.tables import Table, figure, lay_out
from anemo_pipeline.evaluation.trials import NO_FAULT
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord
from benchmarks.diagnosis import POOLED, Results, Trials, detail_tables, mast_table, measure, pooled
from benchmarks.masts import FARM, KNOWN, MASTS, as_site, ground, read_record
from benchmarks.statements import statement_table, unlisted_table
from benchmarks.targets import target_table

PAGE = Path(__file__).resolve().parents[1] / "docs" / "accuracy.md"
# Development keeps to seeds below 100.
SEED = 1000
TRIALS = Trials(SEED, losses=18, cases=3, sizes_pct=(2,))
# Beside the 2 % that every mast gets.
OTHER_LOSS_PCT = {"brightwind-mast": 1, "breeze-mast": 3}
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

    def site(self, name: str, settings: SiteSettings | None = None) -> SiteRecord:
        return as_site(read_record(self.data, name, self.cache), settings)

    @cached_property
    def results(self) -> dict[str, Results]:
        results = {}
        for name in MASTS:
            record = ground(name, read_record(self.data, name, self.cache), verdict_only=True)
            sizes = (2, OTHER_LOSS_PCT[name]) if name in OTHER_LOSS_PCT else (2,)
            results[name] = measure(record, replace(TRIALS, sizes_pct=sizes))
            print(f"{name} is measured", file=sys.stderr)
        return results


def mast_tables(records: Records) -> Sequence[Table]:
    return [mast_table({**records.results, POOLED: pooled(records.results)})]


def untouched_tables(records: Records) -> Sequence[Table]:
    judgements = {name: one.untouched for name, one in records.results.items()}
    return [statement_table(judgements), unlisted_table(judgements)]


def known_tables(records: Records) -> Sequence[Table]:
    rows = [
        [name, one.sensors, one.start, one.end or "the end", one.seen]
        for name, faults in KNOWN.items()
        for one in faults
    ]
    return [Table("Known faults", ["mast", "sensors", "from", "to", "seen"], rows)]


def cleaning_tables(records: Records) -> Sequence[Table]:
    entries = read_cleaning_file(records.data / "brightwind-mast" / "demo_cleaning_file.csv")
    return lay_out(Study.CLEANING_FILE, agreement(records.site("brightwind-mast"), entries))


def challenge_tables(records: Records) -> Sequence[Table]:
    return lay_out(Study.CHALLENGE, score_simulation(simulate(SEED), SiteSettings()))


def farm_model_tables(records: Records) -> Sequence[Table]:
    measurements = compare_farm_models(records.site(FARM), Part.REPORT, range(SEED, SEED + 5))
    return lay_out(Study.FARM_MODELS, measurements)


def variant_tables(records: Records) -> Sequence[Table]:
    losses = [FaultType("loss", 3), FaultType("loss", 6)]
    plan = Plan(Part.REPORT, cases=12, seed=SEED, types=losses)
    tests = [NO_FAULT, *(loss.name for loss in losses)]
    shear_files = list(simulate(SEED, paired_files=0))
    masts = ("brightwind-mast", "breeze-mast")
    rows = []
    for variant, section in AANN_VARIANTS.items():
        settings = SiteSettings.model_validate({"methods": ["aann"], "aann": section})
        cells = []
        for mast in masts:
            studies = evaluate_with_faults(records.site(mast, settings), plan).studies
            cells += [
                select(studies[Study.INJECTED_FAULTS], "aann", t, "flagged_pct") for t in tests
            ]
        scores = score_simulation(shear_files, settings)
        cells.append(select(scores, "siegel", "challenge_shear", "exact_match_pct"))
        rows.append([variant, *(figure(cell) if cell else "" for cell in cells)])
    rows.append(["n", *(str(cell.count) if cell else "" for cell in cells)])
    columns = [f"{mast}: {test}" for mast in masts for test in ("no fault", *tests[1:])]
    title = "Windows flagged on the real masts, and simulated shear files right, %"
    return [Table(title, ["variant", *columns, "simulated"], rows)]


BLOCKS: dict[str, Callable[[Records], Sequence[Table]]] = {
    "targets": lambda records: [target_table(records.results)],
    "masts": mast_tables,
    "details": lambda records: detail_tables(pooled(records.results)),
    "untouched": untouched_tables,
    "known-faults": known_tables,
    "cleaning-file": cleaning_tables,
    "challenge": challenge_tables,
    "aann-variants": variant_tables,
    "farm-models": farm_model_tables,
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
    options = parser.parse_args()
    if missing := [name for name in (*MASTS, FARM) if not (options.data / name).is_dir()]:
        parser.error(f"{options.data} lacks {', '.join(missing)}")
    records = Records(options.data, options.cache)
    for name in options.only:
        began = time.process_time()
        with threadpool_limits(1):
            text = "\n\n".join(map(markdown, BLOCKS[name](records)))
        PAGE.write_text(with_block(PAGE.read_text("utf-8"), name, text), "utf-8")
        print(f"{name}: {time.process_time() - began:.0f} s of CPU", file=sys.stderr)


if __name__ == "__main__":
    main()
