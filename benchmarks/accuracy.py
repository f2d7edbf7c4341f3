"""Rewrite the tables in docs/accuracy.md: python benchmarks/accuracy.py ../shared/data"""

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from anemo_pipeline.engine.in_memory import read_site
from anemo_pipeline.evaluation.challenge import score_simulation, simulate
from anemo_pipeline.evaluation.cleaning_file import agreement, read_cleaning_file
from anemo_pipeline.evaluation.farm import compare_farm_models
from anemo_pipeline.evaluation.faults import MAST_FAULTS, FaultType
from anemo_pipeline.evaluation.healthy_record import Part
from anemo_pipeline.evaluation.measures import Measurement, select
from anemo_pipeline.evaluation.studies import Evaluation, Plan, Study, evaluate_with_faults
from anemo_pipeline.evaluation.tables import Table, figure, lay_out
from anemo_pipeline.evaluation.trials import NO_FAULT, VERDICT
from anemo_pipeline.methods.evidence import Episode
from anemo_pipeline.settings import SiteSettings

PAGE = Path(__file__).resolve().parents[1] / "docs" / "accuracy.md"
REPORTED = Plan(Part.REPORT, seed=1000)
TUNING = Plan(Part.TUNING, seed=1)
CASES = {"brightwind-mast": 36, "breeze-mast": 30, "la-haute-borne": 24}
BREEZE_SUSPECT = Episode(
    "v1_40m_avg",
    "degraded",
    np.datetime64("2010-01-03", "s"),
    np.datetime64("2010-01-22", "s"),
    "The page gives the evidence, and the figures with and without it.",
)
AANN_VARIANTS: dict[str, dict[str, Any]] = {
    "as published": {},
    "PCA": {"models": {"kind": "pca"}},
    "kernel PCA": {"models": {"kind": "kernel_pca"}},
    "best model": {"weighted_residuals": {"best_models": 1}},
    "best two models": {"weighted_residuals": {"best_models": 2}},
    "Gaussian mixture": {"figures_of_merit": {"clustering": "gaussian_mixture"}},
}


@dataclass(frozen=True)
class Target:
    """Of several `tests`, the worst counts."""

    name: str
    tests: Sequence[str]
    measure: str
    limit: float
    at_least: bool = False

    def row(self, measurements: Sequence[Measurement], each_sensor: bool = True) -> list[str]:
        mine = [m for m in measurements if m.test in self.tests and m.measure == self.measure]
        worst = max(mine, key=self.shortfall)
        overall = max((m for m in mine if m.sensor is None), key=self.shortfall, default=worst)
        if self.shortfall(overall) > 0:
            result = "**missed**"
        elif each_sensor and self.shortfall(worst) > 0:
            result = "met overall, **missed** on the worst"
        else:
            result = "met"
        named = worst.sensor and (
            worst is overall or self.shortfall(worst) > self.shortfall(overall)
        )
        return [
            self.name,
            f"{'at least' if self.at_least else 'at most'} {self.limit:g}",
            figure(overall),
            str(overall.count),
            f"{figure(worst)} ({worst.sensor}, n {worst.count})" if named else "",
            result,
        ]

    def shortfall(self, measurement: Measurement) -> float:
        return (self.limit - abs(measurement.value)) * (1 if self.at_least else -1)


def found(fault: str, pct: float) -> Target:
    return Target(f"{fault} found, %", [fault], "flagged_pct", pct, at_least=True)


def healthy_flagged(pct: float) -> Target:
    return Target("healthy windows flagged, %", [NO_FAULT], "flagged_pct", pct)


def neighbour_blamed(faults: Sequence[str], pct: float) -> Target:
    return Target("a healthy neighbour blamed, %", faults, "neighbour_blamed_pct", pct)


def mast_targets(
    false_pct: float, faults: dict[str, float], blamed_pct: float, points: float, days: float
) -> list[Target]:
    return [
        healthy_flagged(false_pct),
        *(found(fault, pct) for fault, pct in faults.items()),
        neighbour_blamed(list(faults), blamed_pct),
        Target("median error in `loss_pct`, points", list(faults), "loss_error_points", points),
        Target("median error in onset at 3 %, days", ["3 % loss"], "onset_error_days", days),
    ]


TARGETS = {
    "brightwind-mast": [
        *mast_targets(1, {"2 % loss": 95, "1 % loss": 70, "4 % on and off": 90}, 2, 0.3, 1),
        Target("bias of a reconstruction, %", ["reconstruction"], "bias_pct", 0.5),
    ],
    "breeze-mast": mast_targets(3, {"3 % loss": 80, "6 % loss": 90, "4 % on and off": 60}, 5, 1, 3),
    "la-haute-borne": [
        healthy_flagged(3),
        found("5 % loss", 85),
        found("2 m/s high", 98),
        neighbour_blamed(["5 % loss", "2 m/s high"], 3),
    ],
}


def target_table(name: str, evaluation: Evaluation, title: str) -> Table:
    verdicts = [m for m in evaluation.studies[Study.INJECTED_FAULTS] if m.method == VERDICT]
    judged = verdicts + evaluation.studies[Study.RECONSTRUCTION]
    return Table(
        title,
        ["measure", "target", "figure", "n", "worst anemometer", "result"],
        [target.row(judged, each_sensor=name.endswith("mast")) for target in TARGETS[name]],
    )


def site_tables(data: Path, plan: Plan, name: str) -> list[Table | str]:
    site, _ = read_site(data / name, SiteSettings())
    evaluation = evaluate_with_faults(site, replace(plan, cases=CASES[name]))
    targets = target_table(name, evaluation, "The verdict against its targets")
    tables = [table for study in evaluation.studies.items() for table in lay_out(*study)]
    return [evaluation.notes[0], targets, *tables]


def suspect_tables(data: Path, plan: Plan) -> Sequence[Table]:
    name = "breeze-mast"
    site, _ = read_site(data / name, SiteSettings())
    tests = {test for target in TARGETS[name] for test in target.tests}
    types = [kind for kind in MAST_FAULTS if kind.name in tests]
    plan = replace(plan, cases=CASES[name], types=types, suspects=[BREEZE_SUSPECT])
    return [target_table(name, evaluate_with_faults(site, plan), "With those windows left out")]


def cleaning_tables(data: Path, plan: Plan) -> Sequence[Table]:
    folder = data / "brightwind-mast"
    entries = read_cleaning_file(folder / "demo_cleaning_file.csv")
    return lay_out(Study.CLEANING_FILE, agreement(read_site(folder, SiteSettings())[0], entries))


def challenge_tables(data: Path, plan: Plan) -> Sequence[Table]:
    return lay_out(Study.CHALLENGE, score_simulation(simulate(plan.seed), SiteSettings()))


def farm_model_tables(data: Path, plan: Plan) -> Sequence[Table]:
    site, _ = read_site(data / "la-haute-borne", SiteSettings())
    seeds = range(plan.seed, plan.seed + 5)
    return lay_out(Study.FARM_MODELS, compare_farm_models(site, plan.part, seeds))


def variant_tables(data: Path, plan: Plan) -> Sequence[Table]:
    losses = [FaultType("loss", 3), FaultType("loss", 6)]
    tests = [NO_FAULT, *(loss.name for loss in losses)]
    shear_files = list(simulate(plan.seed, paired_files=0))
    masts = ("brightwind-mast", "breeze-mast")
    rows = []
    for variant, section in AANN_VARIANTS.items():
        settings = SiteSettings.model_validate({"methods": ["aann"], "aann": section})
        cells = []
        for mast in masts:
            site, _ = read_site(data / mast, settings)
            studies = evaluate_with_faults(site, replace(plan, cases=12, types=losses)).studies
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


BLOCKS: dict[str, Callable[[Path, Plan], Sequence[Table | str]]] = {
    **{name: partial(site_tables, name=name) for name in CASES},
    "breeze-suspect": suspect_tables,
    "cleaning-file": cleaning_tables,
    "challenge": challenge_tables,
    "aann-variants": variant_tables,
    "farm-models": farm_model_tables,
}


def markdown(part: Table | str) -> str:
    if isinstance(part, str):
        return part
    lines = [part.columns, ["---"] * len(part.columns), *part.rows]
    return f"**{part.title}**\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def with_block(page: str, name: str, text: str) -> str:
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    return page[: page.index(opening)] + f"{opening}\n{text}\n" + page[page.index(closing) :]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {', '.join(CASES)}")
    parser.add_argument("--only", nargs="+", choices=BLOCKS, default=list(BLOCKS))
    parser.add_argument("--tuning", action="store_true", help="print the tuning half instead")
    options = parser.parse_args()
    if missing := [name for name in CASES if not (options.data / name).is_dir()]:
        parser.error(f"{options.data} lacks {', '.join(missing)}")
    for name in options.only:
        began = time.process_time()
        with threadpool_limits(1):
            parts = BLOCKS[name](options.data, TUNING if options.tuning else REPORTED)
        text = "\n\n".join(map(markdown, parts))
        if options.tuning:
            print(text, end="\n\n", flush=True)
        else:
            PAGE.write_text(with_block(PAGE.read_text("utf-8"), name, text), "utf-8")
        print(f"{name}: {time.process_time() - began:.0f} s of CPU", file=sys.stderr)


if __name__ == "__main__":
    main()
