"""Choose a constant on five masts and try it on the sixth: python -m benchmarks.held_out DATA

The value chosen finds the most 2 % losses while it flags under 1 % of healthy windows.
"""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path

from anemo_pipeline.evaluation.measures import select
from anemo_pipeline.evaluation.tables import Table
from anemo_pipeline.evaluation.trials import NO_FAULT, VERDICT
from anemo_pipeline.settings import SiteSettings
from benchmarks.diagnosis import POOLED, Results, Trials, measure, pooled, print_tables
from benchmarks.masts import MASTS, ground, read_record

_MOST_FALSE_PCT = 1.0


def held_out_table(
    data: Path, setting: str, values: Sequence[float], losses: int, cache: Path | None
) -> Table:
    """`setting` is a key of `[verdicts]`."""
    trials = Trials(1, losses, 0, ("healthy", "loss"), (2,))
    results: dict[float, dict[str, Results]] = {value: {} for value in values}
    for name in MASTS:
        record = read_record(data, name, cache)
        for value in values:
            settings = SiteSettings.model_validate({"verdicts": {setting: value}})
            results[value][name] = measure(
                ground(name, record, settings, verdict_only=True), trials
            )
    chosen = {name: _best_without(name, results) for name in MASTS}
    tried = {name: results[value][name] for name, value in chosen.items()}
    rows = [
        [name, f"{chosen[name]:g}" if name in chosen else "", *(f"{x:.1f}" for x in _shares(one))]
        for name, one in {**tried, POOLED: pooled(tried)}.items()
    ]
    choices = ", ".join(f"{value:g}" for value in values)
    return Table(
        f"`{setting}` chosen from {choices} on the other five masts",
        ["mast left out", "chosen", "2 % loss found, %", "healthy windows flagged, %"],
        rows,
    )


def _best_without(name: str, results: Mapping[float, Mapping[str, Results]]) -> float:
    def merit(value: float) -> tuple[float, float]:
        found, false = _shares(pooled({k: one for k, one in results[value].items() if k != name}))
        return -max(false, _MOST_FALSE_PCT), found

    return max(results, key=merit)


def _shares(results: Results) -> tuple[float, float]:
    measurements = results.measurements()
    found, false = (select(measurements, VERDICT, t, "flagged_pct") for t in ("2 % loss", NO_FAULT))
    return found.value if found else 0.0, false.value if false else 0.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {', '.join(MASTS)}")
    parser.add_argument("--setting", default="standard_errors", help="a key of [verdicts]")
    parser.add_argument("--values", nargs="+", type=float, default=[3, 3.5, 4])
    parser.add_argument("--losses", type=int, default=12, help="on each mast")
    parser.add_argument("--cache", type=Path, help="a folder for the parsed records")
    options = parser.parse_args()
    table = held_out_table(
        options.data, options.setting, options.values, options.losses, options.cache
    )
    print_tables([table])


if __name__ == "__main__":
    main()
